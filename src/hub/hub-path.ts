import { Endpoint, type EndpointOwner } from "../transport/endpoint.js";
import type { Link } from "../transport/links/link.js";
import type { HubRequest } from "../transport/request.js";
import type { RequestInfo, Session, SessionHandler } from "../transport/session.js";
import type { ServerInfo } from "../transport/sessions.js";
import type { TransportSettings } from "../transport/settings.js";
import { Authorizer, type AuthSettings } from "./auth/authorizer.js";
import { MethodTable } from "./calls/method-table.js";
import { type ConnectingClient, HubConnection, type PathInfo } from "./connection/hub-connection.js";
import type { Filter } from "./filters.js";
import type { HubInstance } from "./hub-instance.js";
import type { Hub, HubOptions } from "./implement.js";
import { type HubAuth, type MountedHub, onUserClosed } from "./mounted-hub.js";
import type { MessageList } from "./outbound/outgoing-message.js";
import type { ServerServices } from "./services.js";
import type { ConnectionSettings } from "./settings.js";
import { Handshake } from "./signalr/handshake.js";

export type PathSettings = TransportSettings & ConnectionSettings & AuthSettings;

/** A client of another protocol than SignalR's. Its encoder has `listsMessages`. */
export interface AdaptedClient extends Pick<ConnectingClient, "auth" | "info" | "encoder"> {
  /** The connection id, if the protocol has already given the client one. */
  readonly id?: string;
  readonly link: Link<MessageList>;
}

/** The hubs that one path serves, with their rules, limits and connections. */
export class HubPath implements EndpointOwner<HubAuth>, PathInfo {
  readonly services: ServerServices;
  readonly settings: PathSettings;
  readonly methods = new MethodTable();
  readonly hubs: MountedHub[] = [];
  readonly authorizer: Authorizer<MountedHub>;
  readonly endpoint: Endpoint<HubAuth>;

  constructor(services: ServerServices, server: ServerInfo, settings: PathSettings) {
    this.services = services;
    this.settings = settings;
    this.authorizer = new Authorizer(this.hubs, settings, services.logger);
    this.endpoint = new Endpoint(this, server, settings);
  }

  /** @internal Its signature uses the internal fields of `Hub`. */
  mount(
    { contract, handlers, ...given }: Hub,
    instance: HubInstance,
    prefix: string,
    filters: readonly Filter[],
  ): void {
    const options: HubOptions = given.options;
    const hub = { name: contract.name, rule: options.authorize, contract, handlers, options, prefix, instance };
    const { clientResultTimeoutMs } = this.settings;
    this.methods.add(hub);
    instance.sender.configure({ prefix, propertyCase: options.messagePackCase, clientResultTimeoutMs });
    instance.useFilters([...filters, ...(options.filters ?? [])]);
    instance.router.mapped?.();
    this.hubs.push(hub);
  }

  name(): string {
    return this.hubs.map(({ name }) => name).join();
  }

  authorize(request: HubRequest): Promise<HubAuth> {
    return this.authorizer.authorize(request);
  }

  negotiated(session: Session, auth: HubAuth): void {
    session.replaceCleanup(onUserClosed([auth], () => session.destroy("closed")));
  }

  opened(session: Session, auth: HubAuth, info: RequestInfo): SessionHandler {
    return new Handshake(this, session, auth, info);
  }

  /**
   * Makes a connection for the caller to start, or throws a `Refusal` if the path is full or closing. The caller
   * reports its link's events to the session. It also checks each message's size, since only it sees the client's
   * bytes.
   */
  connect({ id, link, ...client }: AdaptedClient): { connection: HubConnection; session: Session } {
    const session = this.endpoint.sessions.create(client.auth.userId, { id });
    session.open(link);
    return { connection: new HubConnection(this, { ...client, session }), session };
  }
}
