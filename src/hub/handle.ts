import type { IncomingHttpHeaders } from "node:http";
import { cookiesOf } from "../transport/request.js";
import type { Arrival, Session } from "../transport/session.js";
import type { HubConnection } from "./connection.js";
import type { CloseOptions, Connection, ConnectionData } from "./types.js";

/** The public face of a connection. Logging it shows no token and no header. */
export class ConnectionHandle implements Connection {
  readonly id: string;
  readonly transport: Connection["transport"];
  readonly protocol: string;
  readonly remoteAddress: string | undefined;
  readonly data: ConnectionData;
  readonly #connection: HubConnection;
  readonly #arrival: Arrival;

  constructor(connection: HubConnection, session: Session, arrival: Arrival) {
    this.id = session.id;
    this.transport = session.transport as Connection["transport"];
    this.protocol = arrival.protocol ?? connection.outbox.codec.name;
    this.data = (arrival.data ?? {}) as ConnectionData;
    this.remoteAddress = arrival.remoteAddress;
    this.#connection = connection;
    this.#arrival = arrival;
  }

  get headers(): IncomingHttpHeaders {
    return this.#arrival.headers;
  }

  get query(): URLSearchParams {
    return new URLSearchParams(this.#arrival.search);
  }

  get cookies(): ReadonlyMap<string, string> {
    return cookiesOf(this.#arrival.headers);
  }

  close(reason?: string, options?: CloseOptions): void {
    this.#connection.kick(reason, options);
  }
}
