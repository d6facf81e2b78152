import { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { ignoreError } from "../../../adapters/node/websocket.js";
import { CLOSE, CREDIT, DATA, END, encodeFrame, type Frame, OPEN, PING } from "./frame.js";
import { LEASE_MS } from "./lease.js";

/** The most that one direction of a tunnel has in Redis. */
export const WINDOW_BYTES = 128 * 1024;
const SILENT_BEATS = 3;
const REOPEN_EVERY_MS = 100;
/** Long enough for the lease of a server that was killed to run out. */
const MAX_OPENING_MS = LEASE_MS + 1000;
const EMPTY: Buffer = Buffer.alloc(0);

/** One end of a byte stream between two servers. It delivers every byte in order, or is destroyed. */
export class Tunnel extends Duplex {
  /** At the owner, these two stand for those of the client's socket. */
  remoteAddress: string | undefined;
  encrypted = false;
  /** Whether a write is done only once the other end has taken it. */
  confirms = false;
  /** The server at the other end is gone. */
  deserted = false;
  readonly #id: string;
  readonly #publish: (data: Buffer) => Promise<number>;
  readonly #isGone: () => Promise<boolean>;
  #sent = 0;
  #received = 0;
  #credit = WINDOW_BYTES;
  #owed = 0;
  #unsent = EMPTY;
  #written: (() => void) | undefined;
  #withheld = 0;
  #silentBeats = 0;
  #opening = false;
  #peerEnded = false;
  #peerClosed = false;

  constructor(id: string, publish: (data: Buffer) => Promise<number>, isGone: () => Promise<boolean>) {
    super({ highWaterMark: WINDOW_BYTES / 2 });
    this.#id = id;
    this.#publish = publish;
    this.#isGone = isGone;
    this.on("error", ignoreError);
  }

  /**
   * Resolves once the first frame has reached the other server, or the tunnel has been destroyed. A server that does not
   * listen may be reconnecting, so it is waited for while it has a lease.
   */
  async open(body: Buffer): Promise<void> {
    const data = this.#frame(OPEN, body);
    const deadline = performance.now() + MAX_OPENING_MS;
    this.#opening = true;
    while (!this.destroyed) {
      const listeners = await this.#publish(data).catch(() => undefined);
      if (listeners) break;
      this.deserted = listeners === 0 && (await this.#isGone());
      if (listeners === undefined || this.deserted || performance.now() >= deadline) this.destroy();
      else await delay(REOPEN_EVERY_MS, undefined, { ref: false });
    }
    this.#opening = false;
  }

  receive({ kind, number, body }: Frame): void {
    if (this.destroyed) return;
    if (number !== this.#received++ >>> 0) return void this.destroy();
    this.#silentBeats = 0;
    if (kind === DATA) {
      this.#owed += body.length;
      // Before the push, since the reader may destroy the tunnel as soon as it has its last byte.
      if (this.readableLength < this.readableHighWaterMark) this._read();
      this.push(body);
    } else if (kind === CREDIT) {
      this.#credit += body.readUInt32BE();
      this.#flush();
    } else if (kind === END) {
      this.#peerEnded = true;
      this.push(null);
    } else if (kind === CLOSE) {
      this.#peerClosed = true;
      // What came before an orderly end is still to be read.
      if (this.#peerEnded && !this.readableEnded) this.once("end", () => this.destroy());
      else setImmediate(() => this.destroy());
    }
  }

  /** A ping has a number too, so it shows up a loss that nothing else follows. */
  beat(): void {
    if (this.#opening) return;
    if (++this.#silentBeats > SILENT_BEATS) this.destroy();
    else void this.#send(PING);
  }

  /** Keeps back the credit for one byte, so that data goes on flowing but none of it is confirmed until `confirm`. */
  withhold(): void {
    this.#withheld = 1;
  }

  confirm(): void {
    this.#withheld = 0;
    this._read();
  }

  override _read(): void {
    if (this.#owed <= this.#withheld) return;
    const body = Buffer.allocUnsafe(4);
    body.writeUInt32BE(this.#owed - this.#withheld);
    this.#owed = this.#withheld;
    void this.#send(CREDIT, body);
  }

  override _writev(chunks: { chunk: Buffer }[], written: () => void): void {
    this.#unsent = Buffer.concat(chunks.map(({ chunk }) => chunk));
    this.#written = written;
    this.#flush();
  }

  override _final(done: () => void): void {
    void this.#send(END);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    void this.#send(CLOSE);
    done(error);
  }

  #frame(kind: number, body: Buffer): Buffer {
    return encodeFrame({ kind, tunnel: this.#id, number: this.#sent++ >>> 0, body });
  }

  /** A frame that reached nobody is lost, and the tunnel with it. */
  async #send(kind: number, body = EMPTY): Promise<void> {
    if (this.#peerClosed || this.deserted) return;
    const listeners = await this.#publish(this.#frame(kind, body)).catch(() => undefined);
    if (!listeners && !this.#peerClosed) this.destroy();
  }

  #flush(): void {
    const part = this.#unsent.subarray(0, this.#credit);
    this.#unsent = part.length < this.#unsent.length ? this.#unsent.subarray(part.length) : EMPTY;
    this.#credit -= part.length;
    if (part.length > 0) void this.#send(DATA, part);
    if (this.#unsent.length > 0 || (this.confirms && this.#credit < WINDOW_BYTES)) return;
    const written = this.#written;
    this.#written = undefined;
    written?.();
  }
}
