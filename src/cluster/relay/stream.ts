import type { LinkEnd } from "../../transport/links/link.js";
import type { RelayEvent, StreamEvent } from "./messages.js";

/** One direction of a stream is not writable while it has this much on its way. */
export const WINDOW_BYTES = 128 * 1024;

export interface StreamListener {
  /** More comes only as far as `acknowledge` is called. */
  data(chunks: readonly Uint8Array[], binary: boolean): void;
  event(event: StreamEvent): void;
  /** The stream is writable again. */
  drained(): void;
  closed(end: LinkEnd): void;
}

/** What a stream needs of the server at its other end. */
export interface StreamPeer {
  readonly gone: boolean;
  send(event: RelayEvent, body?: Uint8Array): void;
  sendData(stream: string, chunks: readonly Uint8Array[], binary: boolean): void;
  remove(stream: string): void;
}

export const sizeOf = (chunks: readonly Uint8Array[]): number => chunks.reduce((size, { length }) => size + length, 0);

/** One end of a relayed request or WebSocket. */
export class RelayStream {
  readonly peer: StreamPeer;
  listener: StreamListener | undefined;
  closed = false;
  readonly #id: string;
  #credit = WINDOW_BYTES;
  #taken = 0;

  constructor(id: string, peer: StreamPeer) {
    this.peer = peer;
    this.#id = id;
  }

  get writable(): boolean {
    return this.#credit > 0;
  }

  send(event: StreamEvent, body?: Uint8Array): void {
    if (!this.closed) this.peer.send({ stream: this.#id, ...event }, body);
  }

  /** Takes the chunks even when not writable. Nobody may change them afterwards. */
  write(chunks: readonly Uint8Array[], binary = false): void {
    if (this.closed) return;
    this.#credit -= sizeOf(chunks);
    this.peer.sendData(this.#id, chunks, binary);
  }

  /** This much has been passed on. The other end hears of it in large steps, so that a small message costs no answer. */
  acknowledge(bytes: number): void {
    this.#taken += bytes;
    if (this.#taken < WINDOW_BYTES / 4) return;
    this.send({ op: "credit", bytes: this.#taken });
    this.#taken = 0;
  }

  receive(event: StreamEvent): void {
    if (event.op === "close") return this.finish(event.end);
    if (event.op !== "credit") return this.listener?.event(event);
    const wasFull = !this.writable;
    this.#credit += event.bytes;
    if (wasFull && this.writable) this.listener?.drained();
  }

  close(end: LinkEnd): void {
    this.send({ op: "close", end });
    this.finish(end);
  }

  /** Closes without telling the other end. As with a socket, the listener is not called from inside the call. */
  finish(end: LinkEnd): void {
    if (this.closed) return;
    this.closed = true;
    this.peer.remove(this.#id);
    void Promise.resolve().then(() => this.listener?.closed(end));
  }
}
