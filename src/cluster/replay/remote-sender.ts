import { unref } from "../../util/timer.js";
import { encodeEnvelope, fieldsOf, messagesOf, type ServerMessage, serverChannel } from "../messages/envelope.js";
import type { ClusterServices } from "../services.js";
import {
  type HistoryReply,
  type HistoryRequest,
  microseconds,
  packNumbers,
  type Stamp,
  unpackEnvelopes,
  unpackNumbers,
} from "./format.js";

const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 500;
/** How long a sender may take to answer. After a restart of the broker, it may be slower to connect than this server. */
const ANSWER_MS = 4000;
const NO_BYTES = new Uint8Array();

export interface Envelope {
  /** The hash of its channel. */
  readonly channel: number;
  readonly messages: readonly ServerMessage[];
  readonly size: number;
}

/** What a sender's state needs of the server that receives. Its times are that server's, in microseconds. */
export interface Subscriptions {
  readonly startedAt: number;
  /** From when every envelope on the channel is owed. It is `Infinity` for one that is not subscribed. */
  since(channel: number): number;
  /** `sentAt` is given for an envelope that is late. One that is `replayed` gives only its events, not its requests. */
  deliver(sender: string, envelope: Envelope, sentAt?: number, replayed?: boolean): void;
}

type Reply = HistoryReply & { readonly body: Uint8Array };

function stampOf({ messages: [first] }: Envelope): Stamp | undefined {
  return first?.head.type === "stamp" ? first.head : undefined;
}

/** The receiver's side of format.ts: it lets one server's messages through, once and in order, or reports a gap. */
export class RemoteSender {
  /** By `performance.now()`. */
  heardAt = performance.now();
  /** Whether it has closed or is known to be gone, so that an outage hides nothing of its. */
  gone = false;
  readonly #id: string;
  readonly #services: ClusterServices;
  readonly #subscriptions: Subscriptions;
  /** All that it sent up to this stamp has been delivered, or reported as a gap. */
  #checked = 0;
  /** The last stamp that was delivered on each channel since then. */
  readonly #delivered = new Map<number, number>();
  /** How far its clock is ahead, at least: the best reading since its latest digest, and the best of the period before. */
  #offset = -Infinity;
  #earlierOffset = -Infinity;
  /** Set while catching up. */
  #held: Envelope[] | undefined;
  #heldBytes = 0;
  #heldSince = 0;
  #needsAnotherRound = false;
  #lastRequest = 0;
  #onReply: ((reply: Reply) => void) | undefined;

  constructor(id: string, services: ClusterServices, subscriptions: Subscriptions) {
    this.#id = id;
    this.#services = services;
    this.#subscriptions = subscriptions;
  }

  receive(envelope: Envelope): void {
    const { head, bodies } = envelope.messages[0] as ServerMessage;
    this.heardAt = performance.now();
    this.gone = false;
    if (head.type === "stamp") this.#readClock(head.at);
    else if (head.type === "digest") {
      [this.#earlierOffset, this.#offset] = [this.#offset, -Infinity];
      this.#readClock(head.upTo);
    } else if (head.type === "historyReply") {
      this.#readClock(head.now);
      if (head.id === this.#lastRequest) this.#onReply?.({ ...head, body: bodies[0] ?? NO_BYTES });
      return;
    }
    this.#take(envelope, false);
  }

  /** Holds back what comes, until all that came before has been delivered. */
  catchUp(): void {
    this.#needsAnotherRound = true;
    if (this.#held) return;
    this.#held = [];
    void this.#recover();
  }

  #readClock(time: number): void {
    this.#offset = Math.max(this.#offset, time - microseconds());
  }

  /** The error is the shortest trip through the broker, and makes a message seem younger, so that none is left out. */
  get #clockOffset(): number {
    return Math.max(this.#offset, this.#earlierOffset);
  }

  get #checkedUpTo(): number {
    return Math.max(this.#checked, this.#subscriptions.startedAt + this.#clockOffset);
  }

  #lacks(channel: number, at: number): boolean {
    const delivered = Math.max(this.#checked, this.#delivered.get(channel) ?? 0);
    return at > delivered && at > this.#subscriptions.since(channel) + this.#clockOffset;
  }

  /** Of the channels in a digest or a summary. */
  #lackingIn(body: Uint8Array): number[] {
    const numbers = unpackNumbers(body);
    return numbers.filter((channel, index) => index % 2 === 0 && this.#lacks(channel, numbers[index + 1] as number));
  }

  #take(envelope: Envelope, wasHeld: boolean): void {
    const { head, bodies } = envelope.messages[0] as ServerMessage;
    if (!this.#held) {
      if (head.type === "digest") {
        const follows = Math.max(head.after, head.needs) <= this.#checkedUpTo;
        if (follows && this.#lackingIn(bodies[0] ?? NO_BYTES).length === 0) {
          this.gone ||= head.final === true;
          return this.#advance(head.upTo);
        }
      } else if (head.type !== "stamp") return this.#subscriptions.deliver(this.#id, envelope);
      else if (head.at <= this.#checked) return;
      else if (head.needs <= this.#checkedUpTo && !this.#lacks(envelope.channel, head.previous))
        return this.#deliver(envelope, head, wasHeld, false);
      this.catchUp();
    }
    this.#hold(envelope);
  }

  #deliver(envelope: Envelope, { at }: Stamp, late: boolean, replayed: boolean): void {
    if (at <= (this.#delivered.get(envelope.channel) ?? 0)) return;
    this.#delivered.set(envelope.channel, at);
    this.#subscriptions.deliver(this.#id, envelope, late ? at - this.#clockOffset : undefined, replayed);
  }

  #advance(upTo: number): void {
    this.#checked = Math.max(this.#checked, upTo);
    for (const [channel, at] of this.#delivered) if (at <= upTo) this.#delivered.delete(channel);
  }

  #hold(envelope: Envelope): void {
    const held = this.#held as Envelope[];
    if (held.length === 0) [this.#heldSince, this.#heldBytes] = [performance.now(), 0];
    held.push(envelope);
    this.#heldBytes += envelope.size;
    if (this.#heldBytes <= this.#services.settings.replayBytes) return;
    // The next round fetches them, or finds the gap.
    held.length = 0;
    this.#needsAnotherRound = true;
  }

  async #recover(): Promise<void> {
    // An answer that left before an outage says nothing of what the outage hid.
    while (this.#needsAnotherRound) await this.#fetchMissing();
    const held = this.#held as Envelope[];
    this.#held = undefined;
    for (const envelope of held) this.#take(envelope, true);
  }

  async #fetchMissing(): Promise<void> {
    const summary = await this.#ask(undefined, NO_BYTES);
    this.#needsAnotherRound = false;
    if (!summary?.complete) return this.#giveUp(summary?.upTo);
    const wanted = packNumbers(this.#lackingIn(summary.body));
    while (wanted.length > 0 && this.#checked < summary.upTo) {
      const page = await this.#ask(summary.upTo, wanted);
      if (!page?.complete) return this.#giveUp(summary.upTo);
      const held = new Set(this.#held?.map((envelope) => stampOf(envelope)?.at));
      for (const { channel, data } of unpackEnvelopes(page.body)) {
        const envelope = { channel, messages: messagesOf(data), size: data.length };
        const stamp = stampOf(envelope) as Stamp;
        if (!this.#lacks(channel, stamp.at)) continue;
        if (!held.has(stamp.at)) this.#services.onDropped();
        this.#deliver(envelope, stamp, true, !held.has(stamp.at));
      }
      this.#advance(page.upTo);
    }
    this.#advance(summary.upTo);
  }

  /** Reports the gap, and goes on with what has been held. */
  #giveUp(upTo = 0): void {
    const held = (this.#held as Envelope[]).splice(0);
    this.#needsAnotherRound = false;
    this.gone ||= held.length === 0 && upTo === 0;
    this.#services.onDropped();
    this.#services.reportGap(this.#id);
    let newest = upTo;
    for (const envelope of held) {
      const { head } = envelope.messages[0] as ServerMessage;
      if (head.type === "digest") newest = Math.max(newest, head.upTo);
      else if (head.type !== "stamp") this.#subscriptions.deliver(this.#id, envelope);
      else if (head.at > this.#checked) {
        newest = Math.max(newest, head.at);
        this.#deliver(envelope, head, true, false);
      }
    }
    this.#advance(newest);
  }

  /** Asks again and again, since both the request and its answer can be lost. Gives nothing if that takes too long. */
  async #ask(upTo: number | undefined, wanted: Uint8Array): Promise<Reply | undefined> {
    const services = this.#services;
    const began = performance.now();
    const id = ++this.#lastRequest;
    for (let waitMs = FIRST_RETRY_MS; !services.closed; waitMs = Math.min(2 * waitMs, MAX_RETRY_MS)) {
      const now = performance.now();
      if (now - began >= ANSWER_MS && services.isConnectedFor(ANSWER_MS)) break;
      // Some channels can work while the broker as a whole does not, and what comes on them must not wait for ever.
      if (this.#held?.length && now - this.#heldSince >= Math.max(ANSWER_MS, services.settings.replayMs)) break;
      const head: HistoryRequest = { type: "historyRequest", id, after: this.#checkedUpTo, upTo };
      const request = encodeEnvelope(services.host.id, [fieldsOf({ head, bodies: [wanted] })]);
      if (services.connected) services.broker.publish(serverChannel(this.#id), request).catch(() => {});
      const reply = await new Promise<Reply | undefined>((resolve) => {
        const timer = unref(setTimeout(resolve, waitMs, undefined));
        this.#onReply = (reply) => {
          clearTimeout(timer);
          resolve(reply);
        };
      });
      if (reply && services.connected) return reply;
    }
    return undefined;
  }
}
