import type { HubError } from "../../contract/errors.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { HttpResponse } from "../../transport/http.js";
import type { AnyLink, Link, LinkListener } from "../../transport/links/link.js";
import { NO_BUFFERING, NO_CACHE } from "../../transport/reply.js";
import type { Payload } from "./envelope.js";

export interface TransportListener {
  /** One whole message. */
  received(data: Uint8Array): void;
  violated(error: HubError): void;
  drained(): void;
  /** It goes through another server, which is about to close. */
  leaving?(): void;
  closed(): void;
}

/** One socket, event stream or poll. A connection goes through any number of them. */
export abstract class Transport {
  abstract readonly name: TransportName;
  abstract readonly writable: boolean;
  listener: TransportListener | undefined;

  abstract send(payload: Payload): void;
  /** Closes once what was sent has been delivered. */
  abstract end(): void;
  abstract destroy(): void;
  /** Stops or resumes reading, on a transport that also carries the client's messages. */
  pause(_paused: boolean): void {}
}

export class WebSocketTransport extends Transport implements LinkListener {
  readonly name = "WebSockets";
  #link: Link | undefined;

  /** Gives `undefined` if the WebSocket handshake was malformed. */
  static open(accept: (listener: LinkListener) => Link | undefined): WebSocketTransport | undefined {
    const transport = new WebSocketTransport();
    transport.#link = accept(transport);
    return transport.#link && transport;
  }

  get writable(): boolean {
    return this.#link?.writable === true;
  }

  send(payload: Payload): void {
    this.#link?.send(payload.frame);
  }

  end(): void {
    this.#link?.end();
  }

  destroy(): void {
    this.#link?.destroy();
  }

  override pause(paused: boolean): void {
    if (paused) this.#link?.pause();
    else this.#link?.resume();
  }

  received(_link: AnyLink, data: Uint8Array): void {
    this.listener?.received(data);
  }

  violated(_link: AnyLink, error: HubError): void {
    this.listener?.violated(error);
  }

  drained(): void {
    this.listener?.drained();
  }

  leaving(): void {
    this.listener?.leaving?.();
  }

  closed(): void {
    this.listener?.closed();
  }
}

abstract class HttpTransport extends Transport {
  writable = true;
  protected readonly response: HttpResponse;

  constructor(response: HttpResponse) {
    super();
    this.response = response;
    response.onClose(() => this.listener?.closed());
    response.onLeaving?.(() => this.listener?.leaving?.());
  }

  end(): void {
    this.writable = false;
    this.response.end();
  }

  destroy(): void {
    this.response.abort();
  }
}

export class EventStreamTransport extends HttpTransport {
  readonly name = "ServerSentEvents";

  constructor(response: HttpResponse) {
    super(response);
    response.start(200, { "Content-Type": "text/event-stream", ...NO_CACHE, ...NO_BUFFERING });
    response.write("data: initialized\n\n");
    response.onDrain(() => {
      this.writable = true;
      this.listener?.drained();
    });
  }

  send(payload: Payload): void {
    if (!this.response.write(payload.event)) this.writable = false;
  }
}

/** One long poll, which ends after one payload. */
export class PollTransport extends HttpTransport {
  readonly name = "LongPolling";

  send({ answer }: Payload): void {
    if (!this.writable) return;
    this.writable = false;
    const size = answer.reduce((total, part) => total + part.length, 0);
    const headers = { "Content-Type": "application/json; charset=UTF-8", "Content-Length": size, ...NO_CACHE };
    this.response.send(200, headers, answer);
  }
}
