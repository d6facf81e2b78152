// All that the core knows of HTTP. An adapter implements these for its runtime, as adapters/node does.
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "../adapters/node/public-types.js";
import type { Link, LinkListener } from "./links/link.js";
import type { TransportSettings } from "./settings.js";

export type ResponseHeaders = Readonly<Record<string, string | number>>;

/** In parts, a body can share bytes with others on its way through the relay. */
export type ResponseBody = string | Uint8Array | readonly Uint8Array[];

export interface RequestDescription {
  readonly method: string;
  /** The path and the query, as the client sent them. */
  readonly url: string;
  /** The names are in lower case. */
  readonly headers: IncomingHttpHeaders;
  readonly remoteAddress: string | undefined;
  /** Whether it came to this process over TLS. */
  readonly secure: boolean;
}

export interface HttpRequest extends RequestDescription {
  /** Set if another server has passed it on, so that it is not passed on again. */
  readonly relayed?: true;
  /** Can be read once. Reading throws if the body breaks off, or if middleware has read it and kept no bytes. */
  readonly body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** What middleware made of the body, if it has already read it and kept no bytes. It may be `null`. */
  readonly parsedBody: unknown;
  /** The runtime's own request, for the application. */
  readonly raw: IncomingMessage;
}

/** Answers one request: whole with `send`, or in parts with `start`, `write` and `end`. */
export interface HttpResponse {
  /** Whether the status has been sent. */
  readonly started: boolean;
  /** Whether the client has gone. It can be true some time before `onClose` reports that. */
  readonly aborted: boolean;
  /** The runtime's own response, for the application's routes. */
  readonly raw: ServerResponse;
  /** Adds to the headers that `send` or `start` will be given. */
  setHeader(name: string, value: string): void;
  send(status: number, headers: ResponseHeaders, body?: ResponseBody): void;
  start(status: number, headers: ResponseHeaders): void;
  /** Always takes the chunk, unless the response has ended. After false, the listener of `onDrain` is called. */
  write(chunk: string | Uint8Array): boolean;
  end(): void;
  /** Breaks the response off, so that the client sees a failure: at once, or after a last chunk. */
  abort(last?: string): void;
  onDrain(listener: () => void): void;
  /** Called once. `delivered` is false if the client may lack a part of the response. */
  onClose(listener: (delivered: boolean) => void): void;
  /** Only a relayed response has it. The server that passes it on is about to close, so it should end soon. */
  onLeaving?(listener: () => void): void;
}

/** Answers a request for a WebSocket: with `accept`, or with `send` to refuse it. */
export interface HttpUpgrade {
  /** Gives `undefined` for a malformed handshake, which has then been answered. */
  accept(listener: LinkListener, settings: TransportSettings): Link | undefined;
  send(status: number, headers: ResponseHeaders, body: string): void;
}

/** Takes the requests that are its own, and says whether it did. */
export interface HttpHandler {
  handle(request: HttpRequest, response: HttpResponse): boolean;
  upgrade(request: HttpRequest, upgrade: HttpUpgrade): boolean;
}
