import { Fifo } from "../../util/queue.js";
import { unref } from "../../util/timer.js";
import { type Bodies, encodeEnvelope, type Fields, fieldsOf, serverChannel } from "../messages/envelope.js";
import type { ClusterServices } from "../services.js";
import {
  DIGEST_CHANNEL,
  DIGEST_EVERY_MS,
  type Digest,
  type HistoryReply,
  type HistoryRequest,
  hashOf,
  type KeptEnvelope,
  microseconds,
  packEnvelopes,
  packNumbers,
  SENDERS_LOG,
  unpackNumbers,
} from "./format.js";

/** Redis drops a subscriber that is sent too much at once. */
const PAGE_BYTES = 512 * 1024;
/** What a kept envelope takes besides its bytes. */
const ENTRY_BYTES = 200;

interface Entry extends KeptEnvelope {
  readonly at: number;
}

/** The sender's side of format.ts: it stamps and keeps this server's envelopes, and publishes its digests. */
export class History {
  readonly #services: ClusterServices;
  readonly #entries = new Fifo<Entry>();
  readonly #publishing = new Set<Promise<unknown>>();
  #bytes = 0;
  #lastStamp = 0;
  #forgottenUpTo = 0;
  #needs = 0;
  #digestedUpTo = 0;
  /** The last stamp of each channel, since the latest digest and in the period before. */
  #current = new Map<number, number>();
  #earlier = new Map<number, number>();
  #digests: ReturnType<typeof setInterval> | undefined;
  #logged = false;

  constructor(services: ClusterServices) {
    this.#services = services;
    // At once, so that the others hold back what follows until they have what could not be published.
    services.onRestored(() => this.#digests && this.#digest());
  }

  /** Stamps an envelope, keeps it and publishes it. If that fails, the others can still ask for it. */
  async publish(channelName: string, messages: readonly Fields[]): Promise<void> {
    const channel = hashOf(channelName);
    const at = this.#nextStamp();
    const previous = this.#current.get(channel) ?? this.#earlier.get(channel) ?? 0;
    const stamp = fieldsOf({ head: { type: "stamp", at, previous, needs: this.#needs }, bodies: [] });
    const data = encodeEnvelope(this.#services.host.id, [stamp, ...messages]);
    this.#current.set(channel, at);
    this.#entries.push({ at, channel, data });
    this.#bytes += data.length + ENTRY_BYTES;
    this.#forgetOld();
    this.#startDigests();
    const publishing = this.#services.broker.publish(channelName, data);
    this.#publishing.add(publishing);
    try {
      await publishing;
    } catch (error) {
      this.#needs = Math.max(this.#needs, at);
      throw error;
    } finally {
      this.#publishing.delete(publishing);
    }
  }

  /** A message has been dropped before it had a stamp. Every other server will find a gap. */
  dropped(): void {
    this.#forgottenUpTo = this.#needs = this.#nextStamp();
    this.#startDigests();
  }

  answer(server: string, { id, after, upTo }: HistoryRequest, [wanted]: Bodies): void {
    this.#forgetOld();
    const complete = this.#forgottenUpTo <= after;
    const now = this.#nextStamp();
    const [end, body] = upTo && wanted ? this.#page(after, upTo, wanted) : [now, this.#summary(after)];
    void this.#send(serverChannel(server), { type: "historyReply", id, upTo: end, complete, now }, body);
  }

  async close(): Promise<void> {
    clearInterval(this.#digests);
    if (this.#digests) await this.#digest(true);
  }

  #nextStamp(): number {
    this.#lastStamp = Math.max(this.#lastStamp + 1, microseconds());
    return this.#lastStamp;
  }

  #forgetOld(): void {
    const { replayMs, replayBytes } = this.#services.settings;
    const oldest = microseconds() - 1000 * replayMs;
    for (let first = this.#entries.at(0); first; first = this.#entries.at(0)) {
      if (first.at > oldest && this.#bytes <= replayBytes) return;
      this.#entries.shift();
      this.#bytes -= first.data.length + ENTRY_BYTES;
      this.#forgottenUpTo = Math.max(this.#forgottenUpTo, first.at);
    }
  }

  *#after(time: number): Iterable<Entry> {
    for (let index = 0; index < this.#entries.length; index++) {
      const entry = this.#entries.at(index) as Entry;
      if (entry.at > time) yield entry;
    }
  }

  #summary(after: number): Uint8Array {
    const lastStamps = new Map<number, number>();
    for (const { channel, at } of this.#after(after)) lastStamps.set(channel, at);
    return packNumbers([...lastStamps].flat());
  }

  #page(after: number, upTo: number, wanted: Uint8Array): [upTo: number, envelopes: Uint8Array] {
    const channels = new Set(unpackNumbers(wanted));
    const page: Entry[] = [];
    let bytes = 0;
    for (const entry of this.#after(after)) {
      if (entry.at > upTo || !channels.has(entry.channel)) continue;
      page.push(entry);
      bytes += entry.data.length;
      if (bytes >= PAGE_BYTES) return [entry.at, packEnvelopes(page)];
    }
    return [upTo, packEnvelopes(page)];
  }

  /** A server that never sends publishes no digests. */
  #startDigests(): void {
    if (this.#digests) return;
    this.#digests = unref(setInterval(() => this.#digest(), DIGEST_EVERY_MS));
    this.#log();
  }

  #log(): void {
    this.#logged = true;
    this.#services.broker.appendLog(SENDERS_LOG, [this.#services.host.id]).catch(() => (this.#logged = false));
  }

  async #digest(final?: boolean): Promise<void> {
    const [after, upTo] = [this.#digestedUpTo, this.#nextStamp()];
    const head: Digest = { type: "digest", after, upTo, needs: this.#needs, final };
    const body = packNumbers([...this.#current].flat());
    this.#digestedUpTo = upTo;
    // `previous` no longer reaches back to that period.
    this.#needs = Math.max(this.#needs, after);
    this.#earlier = this.#current;
    this.#current = new Map();
    this.#forgetOld();
    if (!this.#logged) this.#log();
    // A broker need not keep the order across channels, and a digest that came first would look like a loss.
    if (this.#publishing.size > 0) await Promise.allSettled(this.#publishing);
    await this.#send(DIGEST_CHANNEL, head, body);
  }

  /** A failure is ignored: the next digest shows that one is missing, and a request is repeated. */
  async #send(channel: string, head: Digest | HistoryReply, body: Uint8Array): Promise<void> {
    const { broker, host } = this.#services;
    await broker.publish(channel, encodeEnvelope(host.id, [fieldsOf({ head, bodies: [body] })])).catch(() => {});
  }
}
