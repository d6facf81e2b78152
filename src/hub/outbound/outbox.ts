import type { Codec } from "../../protocol/codec.js";
import { type CallMessage, type Invocation, type Layout, SEQUENCE } from "../../protocol/messages.js";
import { ReplayBuffer } from "../../protocol/replay.js";
import type { Link } from "../../transport/link.js";
import type { SharedFrame } from "../../transport/shared-frame.js";
import type { Clock } from "../../util/clock.js";
import { Fifo } from "../../util/queue.js";
import type { ServerServices } from "../services.js";
import type { ConnectionSettings } from "../settings.js";
import type { Flushable } from "./flusher.js";
import { Batch, encodeChecked, OutgoingMessage, toBytes } from "./outgoing-message.js";

/** Progress is seen a write at a time, so one write must be small enough for a slow network to finish in time. */
const BATCH_BYTES = 128 * 1024;

export interface OutboxOwner {
  readonly services: ServerServices;
  readonly settings: ConnectionSettings;
  /** The client is not keeping up. The owner closes the connection. */
  fellBehind(reason: string): void;
  /** A write threw, so part of the byte stream may be missing. The owner drops the connection. */
  writeFailed(error: unknown): void;
}

/** All that one connection is owed, in order, and the limits on how much that may be. */
export class Outbox implements Flushable {
  readonly codec: Codec;
  readonly #owner: OutboxOwner;
  // The owner's. In a fan-out, each further object that is touched for a connection is a cache miss.
  readonly #services: ServerServices;
  readonly #settings: ConnectionSettings;
  readonly #replay: ReplayBuffer<SharedFrame> | undefined;
  #link: Link | undefined;
  /** The handshake's reply, until it is sent. Nothing may pass it. */
  #greeting: SharedFrame | undefined;
  /** Still growing. It is sealed when the link can take it, so a slower link gets larger batches. */
  #open: Batch | undefined;
  /** Messages that follow `#open`. They are turned into bytes together, which costs far less than one by one. */
  #text = "";
  #textCount = 0;
  #sealed: Fifo<SharedFrame> | undefined;
  #sealedBytes = 0;
  /** For each event under `whenSlow: "latest"`, the newest one that is held back. */
  #latest: Map<string, OutgoingMessage> | undefined;
  #waiters: (() => void)[] | undefined;
  #stuckSince: number | undefined;
  /** False while the connection is not being read. */
  #expectsAcks = true;
  /** How many runs were freed before their acknowledgements came. */
  #forgotten = 0;
  #due = false;
  #held = false;
  #closed = false;

  constructor(owner: OutboxOwner, codec: Codec, link: Link, stateful: boolean, greeting?: SharedFrame) {
    this.codec = codec;
    this.#owner = owner;
    this.#services = owner.services;
    this.#settings = owner.settings;
    this.#link = link;
    this.#greeting = greeting;
    this.#replay = stateful ? new ReplayBuffer() : undefined;
  }

  /** Bytes that have not been given to the link. */
  get unsent(): number {
    return this.#sealedBytes + this.#openSize;
  }

  /** Bytes that are unsent, or sent and not yet acknowledged. */
  get backlog(): number {
    return Math.max(this.#sealedBytes, this.#replay?.size ?? 0) + this.#openSize;
  }

  /** Whether producers should wait for `room`. Stock clients acknowledge only once a second, hence the second bound. */
  get full(): boolean {
    const { softLimitBytes, hardLimitBytes } = this.#settings;
    return this.unsent > softLimitBytes || this.backlog > hardLimitBytes / 2;
  }

  /** As `full`, except for a burst that the link is ready to take. */
  get behind(): boolean {
    return this.full && (!this.#link?.writable || this.#held || this.backlog > this.#settings.hardLimitBytes / 2);
  }

  /** Well past `full`. Streams stop short of it, so they cannot keep out a producer that waits for this to pass. */
  get nearLimit(): boolean {
    return this.backlog > 0.75 * this.#settings.hardLimitBytes;
  }

  /** Queues a message that others may be sent too. Throws, and queues nothing, if it cannot be encoded. */
  push(outgoing: OutgoingMessage): void {
    if (this.#closed) return;
    this.#queued(this.#append(outgoing).size);
  }

  /** As `push`, for an answer or an item that is this connection's alone, and so needs no message. */
  tell(message: CallMessage, layout: Layout): void {
    if (this.#closed) return;
    const encoded = encodeChecked(this.codec, message, layout);
    if (typeof encoded === "string") {
      this.#text += encoded;
      this.#textCount++;
    } else this.#open = new Batch(this.#open, encoded, 1);
    this.#queued(this.#openSize);
  }

  /** Queues an event, unless the client lags and the event's policy says otherwise. */
  offer(outgoing: OutgoingMessage): void {
    const { counters } = this.#services;
    const { target } = outgoing.message as Invocation;
    const lagging = !this.#link?.writable && this.unsent > this.#settings.softLimitBytes;
    // Encoded first, since the sender may change the arguments once it has sent them, and since this can throw.
    outgoing.alone(this.codec);
    if (this.#latest?.delete(target)) counters.messagesDropped++;
    if (!lagging) this.push(outgoing);
    else if (outgoing.whenSlow === "skip") counters.messagesDropped++;
    else {
      this.#latest ??= new Map();
      this.#latest.set(target, outgoing);
    }
  }

  /** Resolves when the outbox is no longer full, or is closed. */
  room(): Promise<void> {
    return new Promise((resolve) => {
      this.#waiters ??= [];
      if (this.#closed || !this.full) resolve();
      else this.#waiters.push(resolve);
    });
  }

  /** Gives up the waits that `room` returned, so that those who no longer need room can go. */
  wake(): void {
    const waiters = this.#waiters;
    this.#waiters = undefined;
    if (waiters) for (const resolve of waiters) resolve();
  }

  flush(): void {
    this.#due = false;
    this.#write();
  }

  greet(): void {
    this.#sendGreeting();
    this.#write();
  }

  /** While held, nothing is written. */
  hold(held: boolean): void {
    this.#held = held;
    if (!held) this.#write();
  }

  drained(): void {
    this.#stuckSince = undefined;
    this.#write();
  }

  acknowledge(sequenceId: number): boolean {
    if (!this.#replay?.acknowledge(sequenceId)) return this.#forgotten > 0 && this.#forgotten-- > 0;
    this.#stuckSince = undefined;
    if (this.#waiters && !this.full) this.wake();
    return true;
  }

  /**
   * Acknowledgements cannot arrive while the connection is not being read, and the reading may itself wait for a handler
   * that waits for room. So meanwhile the oldest messages that the link has taken are freed without one.
   */
  expectAcknowledgements(expected: boolean): void {
    this.#expectsAcks = expected;
    if (!expected && this.#replay) this.#queued(0);
  }

  /** On a new link, says which message comes next and sends all unacknowledged ones again. */
  relink(link: Link | undefined): void {
    this.#link = link;
    this.#stuckSince = undefined;
    if (!link || !this.#replay) return;
    this.#sealed = new Fifo();
    this.#sealedBytes = this.#replay.size;
    for (const parcel of this.#replay.runs) this.#sealed.push(parcel);
    const sequence = new OutgoingMessage({ type: SEQUENCE, sequenceId: this.#replay.first });
    this.#transmit(link, sequence.alone(this.codec).parcel(this.codec.binary));
    this.#write();
  }

  sweep(clock: Clock): void {
    const { sendTimeoutMs } = this.#settings;
    const stuck = this.#link !== undefined && (!this.#link.writable || (this.#waiters !== undefined && this.full));
    this.#stuckSince = stuck ? (this.#stuckSince ?? clock.now) : undefined;
    if (this.#stuckSince === undefined || !clock.passed(this.#stuckSince, sendTimeoutMs - clock.step)) return;
    this.#owner.fellBehind(`The client took nothing for ${sendTimeoutMs} ms. Read faster, or raise sendTimeoutMs.`);
  }

  /** Gives the link a last message, after the backlog unless that is to be dropped. */
  close(last: OutgoingMessage | undefined, dropBacklog: boolean): void {
    const link = this.#link;
    if (link && last) {
      this.#sendGreeting();
      if (!dropBacklog) {
        for (const outgoing of this.#latest?.values() ?? []) this.#append(outgoing);
        this.#seal();
        while (this.#sealed?.length) this.#send(link, this.#sealed.shift() as SharedFrame);
      }
      this.#transmit(link, last.alone(this.codec).parcel(this.codec.binary));
    }
    this.#closed = true;
    this.#link = this.#open = this.#sealed = this.#latest = undefined;
    this.#text = "";
    this.#sealedBytes = this.#textCount = 0;
    this.#replay?.acknowledge(Number.POSITIVE_INFINITY);
    this.wake();
  }

  /** Text counts by its characters until it is bytes. */
  get #openSize(): number {
    return (this.#open?.size ?? 0) + this.#text.length;
  }

  #queued(openSize: number): void {
    if (openSize >= BATCH_BYTES) {
      this.#seal();
      this.#write();
    }
    if (!this.#due) {
      this.#due = true;
      this.#services.flusher.add(this);
    }
  }

  #append(outgoing: OutgoingMessage): Batch {
    if (this.#textCount > 0) this.#appendText();
    this.#open = this.#open === undefined ? outgoing.alone(this.codec) : this.#open.append(outgoing, this.codec);
    return this.#open;
  }

  #appendText(): void {
    this.#open = new Batch(this.#open, toBytes(this.#text), this.#textCount);
    this.#text = "";
    this.#textCount = 0;
  }

  /** Messages are numbered here, after any policy has had its say. */
  #take(): SharedFrame | undefined {
    if (this.#textCount > 0) this.#appendText();
    const parcel = this.#open?.parcel(this.codec.binary);
    this.#open = undefined;
    if (parcel) this.#replay?.add(parcel);
    return parcel;
  }

  #seal(): void {
    const parcel = this.#take();
    if (!parcel) return;
    this.#sealed ??= new Fifo();
    this.#sealed.push(parcel);
    this.#sealedBytes += parcel.size;
  }

  #write(): void {
    const link = this.#link;
    while (link?.writable && !this.#held && !this.#greeting && !this.#closed) {
      let parcel = this.#sealed?.shift();
      if (parcel) this.#sealedBytes -= parcel.size;
      else {
        if (this.#latest) for (const outgoing of this.#latest.values()) this.#append(outgoing);
        this.#latest = this.#sealed = undefined;
        parcel = this.#take();
        if (!parcel) break;
      }
      this.#send(link, parcel);
    }
    const { hardLimitBytes } = this.#settings;
    if (!this.#expectsAcks && this.#link) this.#forgetSent(hardLimitBytes / 2);
    if (this.backlog > hardLimitBytes) {
      this.#owner.fellBehind(
        `The client is over ${hardLimitBytes} bytes behind. Read faster, or raise hardLimitBytes.`,
      );
    } else if (this.#waiters && !this.full) {
      this.wake();
    }
  }

  #forgetSent(limit: number): void {
    const replay = this.#replay;
    for (; replay && this.backlog > limit && replay.size > this.#sealedBytes; this.#forgotten++) replay.forgetOldest();
  }

  #sendGreeting(): void {
    const greeting = this.#greeting;
    this.#greeting = undefined;
    if (greeting && this.#link) this.#transmit(this.#link, greeting);
  }

  #send(link: Link, parcel: SharedFrame): void {
    const { counters } = this.#services;
    counters.writes++;
    counters.messagesSent += parcel.count;
    counters.bytesSent += parcel.size;
    this.#transmit(link, parcel);
  }

  /** A write runs inside a broadcast, a flush or a socket's event, where an error would reach other connections. */
  #transmit(link: Link, parcel: SharedFrame): void {
    try {
      if (link === this.#link) link.send(parcel);
    } catch (error) {
      this.#link = undefined;
      this.#owner.writeFailed(error);
    }
  }
}
