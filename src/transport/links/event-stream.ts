import type { HttpResponse } from "../http.js";
import { NO_BUFFERING } from "../reply.js";
import { HttpLink } from "./http-link.js";
import type { LinkListener } from "./link.js";
import type { SharedFrame } from "./shared-frame.js";

/** Server-sent events: one response that stays open. */
export class EventStreamLink extends HttpLink {
  readonly transport = "ServerSentEvents";
  writable = true;
  readonly #response: HttpResponse;

  constructor(response: HttpResponse, listener: LinkListener) {
    super(listener);
    this.#response = response;
    response.start(200, {
      "Content-Type": "text/event-stream",
      "Cache-Control": "no-cache,no-store",
      Pragma: "no-cache",
      ...NO_BUFFERING,
    });
    // A browser reports the stream as open only once some of its body has arrived.
    response.write(":\r\n");
    response.onClose(() => this.finish("lost"));
    response.onLeaving?.(() => listener.leaving?.(this));
    response.onDrain(() => {
      this.writable = true;
      listener.drained(this);
    });
  }

  send(frame: SharedFrame): void {
    if (!this.#response.write(frame.serverSentEvent)) this.writable = false;
  }

  end(): void {
    this.#response.end();
  }

  destroy(): void {
    this.#response.abort();
  }
}
