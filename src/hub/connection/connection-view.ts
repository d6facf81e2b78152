import type { IncomingHttpHeaders } from "node:http";
import { cookiesOf } from "../../transport/request.js";
import type { RequestInfo, Session } from "../../transport/session.js";
import type { CloseOptions, Connection, ConnectionData } from "../types.js";
import type { HubConnection } from "./hub-connection.js";

/** The public face of a connection. Logging it shows no token and no header. */
export class ConnectionHandle implements Connection {
  readonly id: string;
  readonly transport: Connection["transport"];
  readonly protocol: string;
  readonly remoteAddress: string | undefined;
  readonly data: ConnectionData;
  readonly #connection: HubConnection;
  readonly #requestInfo: RequestInfo;

  constructor(connection: HubConnection, session: Session, requestInfo: RequestInfo) {
    this.id = session.id;
    this.transport = session.transport as Connection["transport"];
    this.protocol = requestInfo.protocol ?? connection.outbox.codec.name;
    this.data = (requestInfo.data ?? {}) as ConnectionData;
    this.remoteAddress = requestInfo.remoteAddress;
    this.#connection = connection;
    this.#requestInfo = requestInfo;
  }

  get headers(): IncomingHttpHeaders {
    return this.#requestInfo.headers;
  }

  get query(): URLSearchParams {
    return new URLSearchParams(this.#requestInfo.search);
  }

  get cookies(): ReadonlyMap<string, string> {
    return cookiesOf(this.#requestInfo.headers);
  }

  close(reason?: string, options?: CloseOptions): void {
    this.#connection.kick(reason, options);
  }
}
