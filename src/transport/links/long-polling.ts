import type { Clock } from "../../util/clock.js";
import type { HttpResponse } from "../http.js";
import { reply } from "../reply.js";
import type { TransportSettings } from "../settings.js";
import { HttpLink } from "./http-link.js";
import type { LinkEnd, LinkListener } from "./link.js";
import type { SharedFrame } from "./shared-frame.js";

/** What is kept ready for the next poll before the link counts as full. */
const BUFFER_BYTES = 256 * 1024;

/** Long polling: each request is held until there is something to answer it with. */
export class PollingLink extends HttpLink {
  readonly transport = "LongPolling";
  readonly keepsAlive = true;
  readonly #clock: Clock;
  readonly #settings: TransportSettings;
  #ready: Uint8Array[] = [];
  /** Includes answers that are still being written, or a client could pile them up by not reading. */
  #undelivered = 0;
  #held: HttpResponse | undefined;
  #answering: HttpResponse | undefined;
  #since: number;
  #ending = false;

  constructor(first: HttpResponse, listener: LinkListener, clock: Clock, settings: TransportSettings) {
    super(listener);
    this.#clock = clock;
    this.#settings = settings;
    this.#since = clock.now;
    // Clients count the transport as started when the first poll returns.
    first.send(200, { "Content-Type": "application/octet-stream", "Content-Length": 0 });
  }

  get writable(): boolean {
    return this.#undelivered < BUFFER_BYTES;
  }

  poll(response: HttpResponse): void {
    this.#release(204);
    this.#held = response;
    response.onClose(() => {
      if (this.#held === response) this.#take();
    });
    response.onLeaving?.(() => {
      if (this.#held === response) this.#release(200);
    });
    this.#answer();
  }

  send(frame: SharedFrame): void {
    this.#ready.push(frame.bytes);
    this.#undelivered += frame.size;
    this.#answer();
  }

  end(): void {
    this.#ending = true;
    this.resume();
    this.#answer();
  }

  destroy(): void {
    this.#answering?.abort();
    this.stop("lost");
  }

  stop(end: LinkEnd): void {
    this.#release(204);
    this.#ready = [];
    this.finish(end);
  }

  sweep(): void {
    const { pollTimeoutMs, disconnectTimeoutMs } = this.#settings;
    if (this.#answering) this.#since = this.#clock.now;
    if (!this.#clock.passed(this.#since, this.#held ? pollTimeoutMs : disconnectTimeoutMs)) return;
    if (this.#held) this.#release(200);
    else this.stop("timeout");
  }

  #take(): HttpResponse | undefined {
    const held = this.#held;
    this.#held = undefined;
    this.#since = this.#clock.now;
    return held;
  }

  #release(status: 200 | 204): void {
    const held = this.#take();
    if (held) reply(held, status);
  }

  #answer(): void {
    if (!this.#held || this.#answering || this.#held.aborted) return;
    if (this.#ready.length === 0) {
      if (this.#ending) this.stop("closed");
      return;
    }
    const response = this.#take() as HttpResponse;
    const body = this.#ready;
    const size = body.reduce((total, part) => total + part.length, 0);
    this.#ready = [];
    this.#answering = response;
    response.onClose((delivered) => {
      this.#answering = undefined;
      // The next poll cannot make up for an answer that broke off, so going on would skip messages in silence.
      if (!delivered) return this.stop("lost");
      this.#undelivered -= size;
      this.listener.drained(this);
      this.#answer();
    });
    response.send(200, { "Content-Type": "application/octet-stream", "Content-Length": size }, body);
  }
}
