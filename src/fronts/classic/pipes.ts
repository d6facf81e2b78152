import type { ServerResponse } from "node:http";
import type { HubError } from "../../contract/errors.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { Link, LinkListener } from "../../transport/link.js";
import { NO_CACHE } from "../../transport/reply.js";
import type { Frame } from "./envelope.js";

export interface PipeListener {
  /** One whole message. */
  received(data: Uint8Array): void;
  violated(error: HubError): void;
  drained(): void;
  closed(): void;
}

/** One socket, event stream or poll. A connection goes through any number of them. */
export abstract class Pipe {
  abstract readonly transport: TransportName;
  abstract readonly writable: boolean;
  listener: PipeListener | undefined;

  abstract send(frame: Frame): void;
  /** Closes once what was sent has been delivered. */
  abstract end(): void;
  abstract destroy(): void;
  /** Stops or resumes reading, where the client's messages come this way. */
  pause(_paused: boolean): void {}
}

export class SocketPipe extends Pipe implements LinkListener {
  readonly transport = "WebSockets";
  #link: Link | undefined;

  /** Gives `undefined` where `accept` does. */
  static open(accept: (listener: LinkListener) => Link | undefined): SocketPipe | undefined {
    const pipe = new SocketPipe();
    pipe.#link = accept(pipe);
    return pipe.#link && pipe;
  }

  get writable(): boolean {
    return this.#link?.writable === true;
  }

  send(frame: Frame): void {
    this.#link?.send(frame.parcel);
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

  received(_link: Link, data: Uint8Array): void {
    this.listener?.received(data);
  }

  violated(_link: Link, error: HubError): void {
    this.listener?.violated(error);
  }

  drained(): void {
    this.listener?.drained();
  }

  closed(): void {
    this.listener?.closed();
  }
}

abstract class ResponsePipe extends Pipe {
  writable = true;
  protected readonly response: ServerResponse;

  constructor(response: ServerResponse) {
    super();
    this.response = response;
    response.on("close", () => this.listener?.closed());
  }

  end(): void {
    this.writable = false;
    this.response.end();
  }

  destroy(): void {
    // The socket of a finished response may already be carrying the next request.
    if (!this.response.writableFinished) this.response.destroy();
  }
}

export class EventPipe extends ResponsePipe {
  readonly transport = "ServerSentEvents";

  constructor(response: ServerResponse) {
    super(response);
    // Both keep proxies and compression middleware from holding events back.
    const unbuffered = { "Content-Encoding": "identity", "X-Accel-Buffering": "no" };
    response.writeHead(200, { "Content-Type": "text/event-stream", ...NO_CACHE, ...unbuffered });
    response.write("data: initialized\n\n");
    response.on("drain", () => {
      this.writable = true;
      this.listener?.drained();
    });
  }

  send(frame: Frame): void {
    if (!this.response.writableEnded && !this.response.write(frame.event)) this.writable = false;
  }
}

/** It takes one frame. */
export class PollPipe extends ResponsePipe {
  readonly transport = "LongPolling";

  send({ ascii }: Frame): void {
    if (!this.writable) return;
    this.writable = false;
    const headers = { "Content-Type": "application/json; charset=UTF-8", "Content-Length": ascii.length, ...NO_CACHE };
    this.response.writeHead(200, headers).end(ascii);
  }
}
