import type { ServerResponse } from "node:http";
import type { Clock } from "../util/clock.js";
import { HttpLink } from "./http-link.js";
import type { LinkEnd, LinkListener } from "./link.js";
import { reply } from "./reply.js";
import type { TransportSettings } from "./settings.js";
import type { SharedFrame } from "./shared-frame.js";

/** What is kept ready for the next poll before the link counts as full. */
const BUFFER_BYTES = 256 * 1024;

/** Long polling: each request is held until there is something to answer it with. */
export class PollingLink extends HttpLink {
  readonly transport = "LongPolling";
  readonly keepsAlive = true;
  readonly #clock: Clock;
  readonly #settings: TransportSettings;
  #ready: Buffer[] = [];
  /** Includes answers that are still being written, or a client could pile them up by not reading. */
  #undelivered = 0;
  #held: ServerResponse | undefined;
  #answering: ServerResponse | undefined;
  #since: number;
  #ending = false;

  constructor(first: ServerResponse, listener: LinkListener, clock: Clock, settings: TransportSettings) {
    super(listener);
    this.#clock = clock;
    this.#settings = settings;
    this.#since = clock.now;
    // Clients count the transport as started when the first poll returns.
    first.writeHead(200, { "Content-Type": "application/octet-stream", "Content-Length": 0 }).end();
  }

  get writable(): boolean {
    return this.#undelivered < BUFFER_BYTES;
  }

  poll(response: ServerResponse): void {
    this.#release(204);
    this.#held = response;
    response.on("close", () => {
      if (this.#held === response) this.#take();
    });
    this.#answer();
  }

  send(parcel: SharedFrame): void {
    this.#ready.push(parcel.bytes);
    this.#undelivered += parcel.size;
    this.#answer();
  }

  end(): void {
    this.#ending = true;
    this.resume();
    this.#answer();
  }

  destroy(): void {
    this.#answering?.destroy();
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

  #take(): ServerResponse | undefined {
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
    // A socket is destroyed some time before its response hears of it, and swallows what is written meanwhile.
    if (!this.#held || this.#answering || this.#held.socket?.destroyed) return;
    if (this.#ready.length === 0) {
      if (this.#ending) this.stop("closed");
      return;
    }
    const response = this.#take() as ServerResponse;
    const body = this.#ready.length === 1 ? (this.#ready[0] as Buffer) : Buffer.concat(this.#ready);
    this.#ready = [];
    this.#answering = response;
    const { socket } = response;
    response.on("close", () => {
      this.#answering = undefined;
      // The next poll cannot make up for an answer that broke off, so going on would skip messages in silence.
      if (!response.writableFinished || socket?.errored) return this.stop("lost");
      this.#undelivered -= body.length;
      this.listener.drained(this);
      this.#answer();
    });
    response.writeHead(200, { "Content-Type": "application/octet-stream", "Content-Length": body.length }).end(body);
  }
}
