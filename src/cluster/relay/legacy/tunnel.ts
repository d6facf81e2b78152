import { allocate, viewOf } from "../../../util/bytes.js";
import { CLOSE, CREDIT, DATA, END, encodeFrame, PING, type TunnelFrame } from "./frame.js";

/** The most that one direction of a tunnel has in the broker. */
export const WINDOW_BYTES = 128 * 1024;
const MAX_SILENT_PINGS = 3;
const EMPTY: Uint8Array = new Uint8Array();

export interface TunnelListener {
  /** More comes only as far as `acknowledge` is called. */
  data(bytes: Uint8Array): void;
  end(): void;
  /** The other end has closed. Close this one when what it sent has been read. */
  peerClosed(): void;
  closed(): void;
}

/** One end of a byte stream between two servers. It delivers every byte in order, or closes. */
export class Tunnel {
  readonly peer: string;
  listener: TunnelListener | undefined;
  /** Whether a write is done only once the other end has acknowledged it. */
  awaitsAcknowledgement = false;
  /** Whether the last byte goes unacknowledged, so that data flows but no such write is done. */
  withholdsLastByte = false;
  /** Whether it was closed because the other server is gone. */
  peerIsGone = false;
  readonly #id: string;
  readonly #publish: (data: Uint8Array) => Promise<void>;
  readonly #onClose: () => void;
  #sent = 0;
  #received = 0;
  #credit = WINDOW_BYTES;
  #unacknowledged = 0;
  #unsent = EMPTY;
  #written: (() => void) | undefined;
  #silentPings = 0;
  #peerClosed = false;
  #closed = false;

  constructor(id: string, peer: string, publish: (data: Uint8Array) => Promise<void>, onClose: () => void) {
    this.peer = peer;
    this.#id = id;
    this.#publish = publish;
    this.#onClose = onClose;
  }

  receive({ kind, number, body }: TunnelFrame): void {
    if (number !== this.#received++ >>> 0) return this.close();
    this.#silentPings = 0;
    if (kind === DATA) {
      this.#unacknowledged += body.length;
      this.listener?.data(body);
    } else if (kind === CREDIT) {
      this.#credit += viewOf(body).getUint32(0);
      this.#flush();
    } else if (kind === END) this.listener?.end();
    else if (kind === CLOSE) {
      this.#peerClosed = true;
      this.listener?.peerClosed();
    }
  }

  /** A ping has a number too, so it shows up a loss that nothing else follows. */
  ping(): void {
    if (++this.#silentPings > MAX_SILENT_PINGS) this.close();
    else this.send(PING);
  }

  /** One write at a time. */
  write(bytes: Uint8Array, written: () => void): void {
    this.#unsent = bytes;
    this.#written = written;
    this.#flush();
  }

  end(): void {
    this.send(END);
  }

  /** Lets the other end send as much again as has been received. */
  acknowledge(): void {
    const bytes = this.#unacknowledged - Number(this.withholdsLastByte);
    if (bytes <= 0) return;
    const body = allocate(4);
    viewOf(body).setUint32(0, bytes);
    this.#unacknowledged -= bytes;
    this.send(CREDIT, body);
  }

  close(): void {
    if (this.#closed) return;
    this.send(CLOSE);
    this.#closed = true;
    this.#onClose();
    this.listener?.closed();
  }

  send(kind: number, body = EMPTY): void {
    if (this.#closed || this.#peerClosed || this.peerIsGone) return;
    const data = encodeFrame({ kind, tunnel: this.#id, number: this.#sent++ >>> 0, body });
    this.#publish(data).catch(() => this.#peerClosed || this.close());
  }

  #flush(): void {
    const part = this.#unsent.subarray(0, this.#credit);
    this.#unsent = part.length < this.#unsent.length ? this.#unsent.subarray(part.length) : EMPTY;
    this.#credit -= part.length;
    if (part.length > 0) this.send(DATA, part);
    if (this.#unsent.length > 0 || (this.awaitsAcknowledgement && this.#credit < WINDOW_BYTES)) return;
    const written = this.#written;
    this.#written = undefined;
    written?.();
  }
}
