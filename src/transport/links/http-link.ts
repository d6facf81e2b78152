import type { TransportName } from "../../protocol/negotiation.js";
import type { Link, LinkEnd, LinkListener } from "./link.js";
import type { SharedFrame } from "./shared-frame.js";

/** What server-sent events and long polling share: the client's bytes come as POST requests, which `PostReader` reads. */
export abstract class HttpLink implements Link {
  abstract readonly transport: TransportName;
  abstract readonly writable: boolean;
  protected readonly listener: LinkListener;
  protected isClosed = false;
  #paused = false;
  #onResume: (() => void) | undefined;

  constructor(listener: LinkListener) {
    this.listener = listener;
  }

  abstract send(frame: SharedFrame): void;
  abstract end(): void;
  abstract destroy(): void;

  get paused(): boolean {
    return this.#paused && !this.isClosed;
  }

  /** For the one request that is being read. */
  resumed(): Promise<void> {
    return new Promise((resolve) => (this.#onResume = resolve));
  }

  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    this.#onResume?.();
    this.#onResume = undefined;
  }

  protected finish(end: LinkEnd): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.resume();
    this.listener.closed(this, end);
  }
}
