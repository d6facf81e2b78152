import { type CallMessage, type Invocation, type PayloadLayout, SEQUENCE } from "../../protocol/messages.js";
import { type EncodedMessages, ReplayBuffer } from "../../protocol/replay.js";
import type { AnyLink, Link } from "../../transport/links/link.js";
import { Fifo } from "../../util/queue.js";
import type { ServerServices } from "../services.js";
import { type Backlog, FlowControl, type FlowOwner } from "./flow-control.js";
import type { Flushable } from "./flusher.js";
import { Batch, type Encoder, encodeChecked, OutgoingMessage, toBytes } from "./outgoing-message.js";

/** Progress is measured in whole writes, so one write must be small enough for a slow network to finish in time. */
const BATCH_BYTES = 128 * 1024;

export interface OutboxOwner extends FlowOwner {
  readonly services: ServerServices;
  /** A write threw, so part of the byte stream may be missing. The owner drops the connection. */
  writeFailed(error: unknown): void;
}

/** Queues one connection's messages in order, and writes them when the link can take them. */
export class Outbox implements Flushable, Backlog {
  readonly encoder: Encoder;
  readonly flow: FlowControl;
  /** The link takes the kind of frame that the encoder asks for. */
  link: Link<EncodedMessages> | undefined;
  /** Nothing is written until `release`. */
  held = true;
  readonly #owner: OutboxOwner;
  // Copied from the owner and the flow control. In a fan-out, each further object that is touched is a cache miss.
  readonly #services: ServerServices;
  readonly #quietBacklog: number;
  readonly #replay: ReplayBuffer<EncodedMessages> | undefined;
  /** The batch that is still growing. It is sealed when the link can take it, so a slower link gets larger batches. */
  #open: Batch | undefined;
  /** Messages that follow `#open`. They are turned into bytes together, which costs far less than one by one. */
  #text = "";
  #textCount = 0;
  #sealed: Fifo<EncodedMessages> | undefined;
  #sealedBytes = 0;
  /** For each event under `whenSlow: "latest"`, the newest one that is held back. */
  #latest: Map<string, OutgoingMessage> | undefined;
  /** How many frames were freed before their acknowledgements came. */
  #forgotten = 0;
  #due = false;
  #closed = false;

  constructor(owner: OutboxOwner, encoder: Encoder, link: AnyLink, resumable: boolean) {
    this.encoder = encoder;
    this.flow = new FlowControl(this, owner);
    this.link = link as Link<EncodedMessages>;
    this.#owner = owner;
    this.#services = owner.services;
    this.#quietBacklog = this.flow.quietBacklog;
    this.#replay = resumable ? new ReplayBuffer() : undefined;
  }

  get unsent(): number {
    return this.#sealedBytes + this.#openSize;
  }

  get backlog(): number {
    return Math.max(this.#sealedBytes, this.#replay?.size ?? 0) + this.#openSize;
  }

  /** Queues a message that others may be sent too. Throws, and queues nothing, if it cannot be encoded. */
  push(outgoing: OutgoingMessage): void {
    if (this.#closed) return;
    this.#queued(this.#append(outgoing).size);
  }

  /** As `push`, and cheaper, for an answer or an item that is this connection's alone. */
  pushOwn(message: CallMessage, layout?: PayloadLayout): void {
    if (this.#closed) return;
    const encoded = encodeChecked(this.encoder, message, layout);
    if (typeof encoded === "string" && !this.encoder.listsMessages) {
      this.#text += encoded;
      this.#textCount++;
    } else this.#open = new Batch(this.#open, toBytes(encoded), 1, message);
    this.#queued(this.#openSize);
  }

  /** As `push`, for an event that has a `whenSlow` policy. */
  pushUnlessSlow(outgoing: OutgoingMessage): void {
    const { counters } = this.#services;
    const { target } = outgoing.message as Invocation;
    // Encoded first, since the sender may change the arguments once it has sent them, and since this can throw.
    outgoing.alone(this.encoder);
    if (this.#latest?.delete(target)) counters.messagesDropped++;
    if (this.link?.writable || !this.flow.lagging) this.push(outgoing);
    else if (outgoing.whenSlow === "skip") counters.messagesDropped++;
    else {
      this.#latest ??= new Map();
      this.#latest.set(target, outgoing);
    }
  }

  /** Writes at once, ahead of the queue. It is neither counted nor sent again after a resume. */
  sendAhead(frame: EncodedMessages): void {
    const { link } = this;
    try {
      link?.send(frame);
    } catch (error) {
      // A write runs inside a broadcast, a flush or a socket's event, where an error would reach other connections.
      this.link = undefined;
      this.#owner.writeFailed(error);
    }
  }

  flush(): void {
    this.#due = false;
    this.#write();
  }

  release(): void {
    this.held = false;
    this.#write();
  }

  drained(): void {
    this.flow.progressed();
    this.#write();
  }

  /** Returns true if the acknowledgement is for a frame that was sent and had not been acknowledged. */
  acknowledge(sequenceId: number): boolean {
    if (!this.#replay?.acknowledge(sequenceId)) return this.#forgotten > 0 && this.#forgotten-- > 0;
    this.flow.progressed();
    this.flow.backlogChanged();
    return true;
  }

  forgetSent(limit: number): void {
    // With no link, keep everything: the last messages sent were probably lost, and a resume needs them.
    const replay = this.link && this.#replay;
    for (; replay && this.backlog > limit && replay.size > this.#sealedBytes; this.#forgotten++) replay.forgetOldest();
  }

  /** On a new link, says which message comes next and sends all unacknowledged ones again. */
  relink(link: AnyLink | undefined): void {
    this.link = link as Link<EncodedMessages> | undefined;
    this.flow.progressed();
    if (!link || !this.#replay) return;
    this.#sealed = new Fifo();
    this.#sealedBytes = this.#replay.size;
    for (const frame of this.#replay.runs) this.#sealed.push(frame);
    this.sendAhead(this.#frameOf(new OutgoingMessage({ type: SEQUENCE, sequenceId: this.#replay.first })));
    this.#write();
  }

  /** Gives the link a last message, after the backlog unless that is to be dropped. */
  close(last: OutgoingMessage | undefined, dropBacklog: boolean): void {
    if (this.link && last) {
      if (!dropBacklog) {
        this.#appendLatest();
        this.#seal();
        while (this.#sealed?.length) this.#send(this.#sealed.shift() as EncodedMessages);
      }
      this.sendAhead(this.#frameOf(last));
    }
    this.#closed = true;
    this.link = this.#open = this.#sealed = this.#latest = undefined;
    this.#text = "";
    this.#sealedBytes = this.#textCount = 0;
    this.#replay?.acknowledge(Number.POSITIVE_INFINITY);
    this.flow.wake();
  }

  /** Text that is not yet encoded counts by its characters. */
  get #openSize(): number {
    return (this.#open?.size ?? 0) + this.#text.length;
  }

  #frameOf(outgoing: OutgoingMessage): EncodedMessages {
    return outgoing.alone(this.encoder).frame(this.encoder);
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
    this.#open = this.#open === undefined ? outgoing.alone(this.encoder) : this.#open.append(outgoing, this.encoder);
    return this.#open;
  }

  #appendText(): void {
    this.#open = new Batch(this.#open, toBytes(this.#text), this.#textCount);
    this.#text = "";
    this.#textCount = 0;
  }

  #appendLatest(): void {
    if (this.#latest) for (const outgoing of this.#latest.values()) this.#append(outgoing);
    this.#latest = undefined;
  }

  /** Messages are numbered here, after `whenSlow` has dropped what it will. */
  #takeOpen(): EncodedMessages | undefined {
    if (this.#textCount > 0) this.#appendText();
    const frame = this.#open?.frame(this.encoder);
    this.#open = undefined;
    if (frame) this.#replay?.add(frame);
    return frame;
  }

  #seal(): void {
    const frame = this.#takeOpen();
    if (!frame) return;
    this.#sealed ??= new Fifo();
    this.#sealed.push(frame);
    this.#sealedBytes += frame.size;
  }

  #write(): void {
    const wasQuiet = this.backlog <= this.#quietBacklog;
    while (this.link?.writable && !this.held) {
      let frame = this.#sealed?.shift();
      if (frame) this.#sealedBytes -= frame.size;
      else {
        this.#appendLatest();
        this.#sealed = undefined;
        frame = this.#takeOpen();
        if (!frame) break;
      }
      this.#send(frame);
    }
    if (!wasQuiet) this.flow.backlogChanged();
  }

  #send(frame: EncodedMessages): void {
    const { counters } = this.#services;
    counters.writes++;
    counters.messagesSent += frame.count;
    counters.bytesSent += frame.size;
    this.sendAhead(frame);
  }
}
