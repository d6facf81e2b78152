// Node's types that the server's API names. They are all that the core takes from Node, and leave no trace at run time.
import type { RequestListener } from "node:http";
import type { ServerOptions as TlsOptions } from "node:https";

export type { Buffer } from "node:buffer";
export type { IncomingHttpHeaders, IncomingMessage, Server, ServerResponse } from "node:http";
export type { Duplex } from "node:stream";

/** Where and how a server listens. */
export interface ListenOptions {
  /** Default: 0, which takes any free port. */
  readonly port?: number | undefined;
  /** Default: `127.0.0.1`. Use `0.0.0.0` or `::` to be reachable from other machines. */
  readonly host?: string | undefined;
  /** Serves HTTPS, with these options of `node:https`. */
  readonly tls?: TlsOptions | undefined;
  /** Gets every request that is not for a hub. Default: answers 404. */
  readonly onRequest?: RequestListener | undefined;
}

/** Where a server is listening. */
export interface Address {
  readonly port: number;
  readonly host: string;
  /** With no trailing slash. */
  readonly url: string;
}
