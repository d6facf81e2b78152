import type { ServerResponse } from "node:http";
import { HttpLink } from "./http-link.js";
import type { LinkListener } from "./link.js";
import type { SharedFrame } from "./shared-frame.js";

/** Server-sent events: one response that stays open. */
export class EventStreamLink extends HttpLink {
  readonly transport = "ServerSentEvents";
  writable = true;
  readonly #response: ServerResponse;

  constructor(response: ServerResponse, listener: LinkListener) {
    super(listener);
    this.#response = response;
    response.writeHead(200, {
      "Content-Type": "text/event-stream",
      "Cache-Control": "no-cache,no-store",
      Pragma: "no-cache",
      // Both keep proxies and compression middleware from holding events back.
      "Content-Encoding": "identity",
      "X-Accel-Buffering": "no",
    });
    // A browser reports the stream as open only once some of its body has arrived.
    response.write(":\r\n");
    response.on("close", () => this.finish("lost"));
    response.on("drain", () => {
      this.writable = true;
      listener.drained(this);
    });
  }

  send(parcel: SharedFrame): void {
    if (!this.#response.writableEnded && !this.#response.write(parcel.serverSentEvent)) this.writable = false;
  }

  end(): void {
    this.#response.end();
  }

  destroy(): void {
    this.#response.destroy();
  }
}
