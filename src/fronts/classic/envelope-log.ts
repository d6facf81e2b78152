import { Envelope, MergedEnvelopes } from "./envelope.js";

/** One client's envelopes: those that were sent lately, and those that are unsent. */
export class EnvelopeLog {
  unsentBytes = 0;
  readonly #replayBytes: number;
  /** In the order of their cursors. Those before `#first` are forgotten, and those before `#next` are sent. */
  #entries: (Envelope | undefined)[] = [];
  #first = 0;
  #next = 0;
  #sentBytes = 0;
  /** The cursor of the last envelope that was forgotten. */
  #floor = 0;

  constructor(replayBytes: number) {
    this.#replayBytes = replayBytes;
  }

  /** The cursor that the client will have once it has received all that was sent. */
  get cursor(): number {
    return this.#entries[this.#next - 1]?.cursor ?? this.#floor;
  }

  get hasUnsent(): boolean {
    return this.#next < this.#entries.length;
  }

  add(envelope: Envelope): void {
    // A shared envelope may be older than what this client already has, or come twice.
    const inOrder = envelope.cursor > (this.#entries.at(-1)?.cursor ?? this.#floor);
    this.#entries.push(inOrder ? envelope : new Envelope(envelope.messages, envelope.events));
    this.unsentBytes += envelope.size;
  }

  /** The next unsent envelope, merged with later ones until there are `bytes`. Call it only while `hasUnsent`. */
  take(bytes: number): Envelope {
    const first = this.#takeOne();
    const parts = [first];
    for (let { size } = first; size < bytes && this.hasUnsent; size += (parts.at(-1) as Envelope).size)
      parts.push(this.#takeOne());
    while (this.#sentBytes > this.#replayBytes) this.#forgetOne();
    return parts.length === 1 ? first : new MergedEnvelopes(parts);
  }

  /** Marks all that follows a cursor as unsent. False if some of that is forgotten, or the cursor is not from this log. */
  seek(cursor: number): boolean {
    // The client's cursor can be ahead of ours, if a poll that it had abandoned arrived late and moved ours back.
    while (this.hasUnsent && this.cursor < cursor) this.#takeOne();
    let at = this.#next;
    while (at > this.#first && this.#entries[at - 1]?.cursor !== cursor) at--;
    if (at === this.#first && cursor !== this.#floor) return false;
    while (this.#next > at) {
      const { size } = this.#entries[--this.#next] as Envelope;
      this.#sentBytes -= size;
      this.unsentBytes += size;
    }
    return true;
  }

  /** Takes results and progress out of the unsent envelopes. */
  dropAnswers(): void {
    for (let at = this.#next; at < this.#entries.length; at++) {
      const { messages, events, cursor, size } = this.#entries[at] as Envelope;
      if (events === messages) continue;
      const rest = new Envelope(events, events, cursor);
      this.#entries[at] = rest;
      this.unsentBytes -= size - rest.size;
    }
  }

  forgetUpTo(cursor: number): void {
    while (this.#first < this.#next && this.#floor < cursor) this.#forgetOne();
  }

  #takeOne(): Envelope {
    const envelope = this.#entries[this.#next++] as Envelope;
    this.unsentBytes -= envelope.size;
    this.#sentBytes += envelope.size;
    return envelope;
  }

  #forgetOne(): void {
    const { cursor, size } = this.#entries[this.#first] as Envelope;
    this.#entries[this.#first++] = undefined;
    this.#floor = cursor;
    this.#sentBytes -= size;
    if (this.#first * 2 < this.#entries.length) return;
    this.#entries = this.#entries.slice(this.#first);
    this.#next -= this.#first;
    this.#first = 0;
  }
}
