import { protocolError } from "./codec.js";

/** Some encoded messages that are sent together. */
export interface EncodedMessages {
  /** How many of them count toward sequence numbers. Pings and acknowledgements do not. */
  readonly count: number;
  readonly size: number;
}

/**
 * What was sent and not yet acknowledged. It holds references, so connections that were sent the same bytes share them.
 * An entry is freed only as a whole. If part of one is replayed needlessly, the peer drops the repeats.
 */
export class ReplayBuffer<T extends EncodedMessages> {
  /** The number of the oldest message held, or of the next to be sent. */
  first = 1;
  size = 0;
  readonly runs: T[] = [];

  add(run: T): void {
    if (run.count === 0) return;
    this.runs.push(run);
    this.size += run.size;
  }

  /** Frees the oldest entry without an acknowledgement. A peer that turns out to lack it cannot resume. */
  forgetOldest(): void {
    this.acknowledge(this.first + (this.runs[0]?.count ?? 0) - 1);
  }

  /** Frees the messages up to this number, and says whether there were any. */
  acknowledge(sequenceId: number): boolean {
    let freed = 0;
    for (const run of this.runs) {
      if (this.first + run.count - 1 > sequenceId) break;
      this.first += run.count;
      this.size -= run.size;
      freed++;
    }
    this.runs.splice(0, freed);
    return freed > 0;
  }
}

/** .NET stops sending at 100,000 unacknowledged bytes, so waiting for the next second would cap its throughput. */
const ACK_VOLUME = 32 * 1024;

/** Numbers what arrives, to drop repeats after a reconnect and to know what to acknowledge. */
export class ReceiveCounter {
  #next = 1;
  #highest = 0;
  #unacknowledged = 0;

  /** Counts one message, and says whether it is new. */
  admit(size: number): boolean {
    this.#unacknowledged += size;
    if (this.#next++ <= this.#highest) return false;
    this.#highest++;
    return true;
  }

  /** The peer is about to send again from this number. */
  rewind(sequenceId: number): void {
    if (sequenceId > this.#highest + 1) {
      throw protocolError("Sequence ID greater than amount of messages we've received.");
    }
    this.#next = sequenceId;
  }

  /** The number to acknowledge, once enough bytes have arrived. With `isDue`, any unacknowledged byte is enough. */
  takeAck(isDue: boolean): number | undefined {
    if (this.#unacknowledged < (isDue ? 1 : ACK_VOLUME)) return undefined;
    this.#unacknowledged = 0;
    return this.#highest;
  }
}
