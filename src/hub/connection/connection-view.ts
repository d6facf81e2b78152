import type { IncomingHttpHeaders } from "../../adapters/node/public-types.js";
import { cookiesOf } from "../../transport/request.js";
import type { RequestInfo, Session } from "../../transport/session.js";
import type { LocalConnection } from "../routing/local-router.js";
import type { CloseOptions, Connection, ConnectionData } from "../types.js";

/** A request's details, and the application's `data` if one client has several connections that share it. */
export interface ConnectionInfo extends RequestInfo {
  readonly data?: object;
}

/** What handlers see of a connection. Logging it shows no token and no header. */
export class ConnectionView implements Connection {
  readonly id: string;
  readonly transport: Connection["transport"];
  readonly protocol: string;
  readonly remoteAddress: string | undefined;
  readonly data: ConnectionData;
  readonly #connection: LocalConnection;
  readonly #info: ConnectionInfo;

  constructor(connection: LocalConnection, session: Session, info: ConnectionInfo) {
    this.id = session.id;
    this.transport = session.transport as Connection["transport"];
    this.protocol = connection.outbox.encoder.name;
    this.data = (info.data ?? {}) as ConnectionData;
    this.remoteAddress = info.remoteAddress;
    this.#connection = connection;
    this.#info = info;
  }

  get headers(): IncomingHttpHeaders {
    return this.#info.headers;
  }

  get query(): URLSearchParams {
    return new URLSearchParams(this.#info.search);
  }

  get cookies(): ReadonlyMap<string, string> {
    return cookiesOf(this.#info.headers);
  }

  close(reason?: string, options?: CloseOptions): void {
    this.#connection.kick(reason, options);
  }
}
