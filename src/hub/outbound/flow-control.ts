/*
 * Every decision about how fast one connection is read and written.
 *
 * Reading pauses while either of these holds, and the client's network then makes it wait:
 *
 *   calls     flowing   ── maxWaitingCalls wait ──────────▶ paused
 *             paused    ── none starts for a second ──────▶ refusing: reading goes on, and further calls fail
 *             any       ── half as many wait ─────────────▶ flowing
 *   uploads   unread items reach their limit, until half of them have been read
 *
 * Writing goes by the backlog, which is what is unsent or, on a connection that can resume, unacknowledged:
 *
 *   full        over softLimitBytes unsent, or half of hardLimitBytes   Streams wait for `room`
 *   lagging     over softLimitBytes unsent, and the link takes nothing  `whenSlow` applies
 *   nearLimit   over three quarters of hardLimitBytes                   Subscribers do not read ahead
 *   too slow    over hardLimitBytes, or no progress for sendTimeoutMs   The connection is closed
 *
 * Acknowledgements cannot arrive while reading is paused, and the pause may itself wait for a handler that waits for room.
 * So meanwhile the oldest messages that the link has taken are freed without one.
 */
import type { Clock } from "../../util/clock.js";
import type { ConnectionSettings } from "../settings.js";

/** How long waiting calls may keep the connection from being read while none of them starts. */
const MAX_STALL_MS = 1000;

/** The messages that the client has yet to receive or acknowledge. */
export interface Backlog {
  /** Bytes that have not been given to the link. */
  readonly unsent: number;
  /** Bytes that are unsent, or sent and not yet acknowledged. */
  readonly backlog: number;
  readonly link: { readonly writable: boolean } | undefined;
  /** Whether nothing may be written yet. */
  readonly held: boolean;
  /** Frees messages that the link has taken, until the backlog is no more than this. */
  forgetSent(limit: number): void;
}

/** Carries out the decisions. */
export interface FlowOwner {
  readonly settings: ConnectionSettings;
  setReading(reading: boolean): void;
  closeAsSlow(reason: string): void;
}

export class FlowControl {
  reading = true;
  readonly #outbox: Backlog;
  readonly #owner: FlowOwner;
  readonly #settings: ConnectionSettings;
  #calls: "flowing" | "paused" | "refusing" = "flowing";
  #callsStalledSince: number | undefined;
  /** Unread bytes of the uploads that have no window, and of those that have one. */
  #uploadBytes = 0;
  #windowedBytes = 0;
  #uploadsFull = false;
  #waiters: (() => void)[] | undefined;
  #stuckSince: number | undefined;

  constructor(outbox: Backlog, owner: FlowOwner) {
    this.#outbox = outbox;
    this.#owner = owner;
    this.#settings = owner.settings;
  }

  /** Whether a call that cannot start at once should fail instead of waiting. */
  refusesCall(waiting: number): boolean {
    return this.#calls === "refusing" && waiting >= this.#settings.maxWaitingCalls;
  }

  /** The number of waiting calls has changed: because one has `started`, or because one has come. */
  callsWaiting(count: number, started: boolean): void {
    const { maxWaitingCalls } = this.#settings;
    if (started) this.#callsStalledSince = undefined;
    if (count <= maxWaitingCalls / 2) this.#setCalls("flowing");
    else if (count >= maxWaitingCalls && this.#calls === "flowing") this.#setCalls("paused");
  }

  /**
   * Adds uploaded bytes as they arrive, or subtracts them as they are read. The client itself limits a `windowed`
   * upload.
   */
  countUpload(bytes: number, windowed: boolean): void {
    const { uploadBufferBytes, hardLimitBytes } = this.#settings;
    if (windowed) this.#windowedBytes += bytes;
    else this.#uploadBytes += bytes;
    // A client counts text by its characters, which can take three bytes each.
    const windowedLimit = Math.max(hardLimitBytes, 4 * uploadBufferBytes);
    const share = Math.max(this.#uploadBytes / uploadBufferBytes, this.#windowedBytes / windowedLimit);
    this.#uploadsFull = this.#uploadsFull ? share > 0.5 : share >= 1;
    this.#updateReading();
  }

  /** The second bound is for unacknowledged bytes, since stock clients acknowledge only once a second. */
  get full(): boolean {
    const { softLimitBytes, hardLimitBytes } = this.#settings;
    return this.#outbox.unsent > softLimitBytes || this.#outbox.backlog > hardLimitBytes / 2;
  }

  /** As `full`, except for a burst that the link is ready to take. */
  get behind(): boolean {
    const { link, held, backlog } = this.#outbox;
    return this.full && (!link?.writable || held || backlog > this.#settings.hardLimitBytes / 2);
  }

  get lagging(): boolean {
    return !this.#outbox.link?.writable && this.#outbox.unsent > this.#settings.softLimitBytes;
  }

  /** Streams pause well below this level, so they cannot keep a subscriber waiting for room for ever. */
  get nearLimit(): boolean {
    return this.#outbox.backlog > 0.75 * this.#settings.hardLimitBytes;
  }

  /** Resolves when the connection is no longer `full`, or on `wake`. */
  room(): Promise<void> {
    return new Promise((resolve) => {
      if (!this.full) return resolve();
      this.#waiters ??= [];
      this.#waiters.push(resolve);
    });
  }

  /** Resolves the promises that `room` returned, so that a stream that has ended stops waiting. */
  wake(): void {
    const waiters = this.#waiters;
    this.#waiters = undefined;
    if (waiters) for (const resolve of waiters) resolve();
  }

  /** Called when the backlog changes. The outbox may skip the call up to `quietBacklog`, where it has no effect. */
  backlogChanged(): void {
    const { hardLimitBytes } = this.#settings;
    if (!this.reading) this.#outbox.forgetSent(hardLimitBytes / 2);
    if (this.#outbox.backlog > hardLimitBytes)
      this.#owner.closeAsSlow(
        `The client is over ${hardLimitBytes} bytes behind. Read faster, or raise hardLimitBytes.`,
      );
    else if (this.#waiters && !this.full) this.wake();
  }

  get quietBacklog(): number {
    return Math.min(this.#settings.softLimitBytes, this.#settings.hardLimitBytes / 2);
  }

  /** The client has taken something: its link has drained or is new, or it has acknowledged. */
  progressed(): void {
    this.#stuckSince = undefined;
  }

  sweep(clock: Clock): void {
    if (this.#calls === "paused") {
      this.#callsStalledSince ??= clock.now;
      if (clock.now - this.#callsStalledSince >= MAX_STALL_MS) this.#setCalls("refusing");
    }
    const { sendTimeoutMs } = this.#settings;
    const { link } = this.#outbox;
    const stuck = link !== undefined && (!link.writable || (this.#waiters !== undefined && this.full));
    this.#stuckSince = stuck ? (this.#stuckSince ?? clock.now) : undefined;
    if (this.#stuckSince === undefined || !clock.passed(this.#stuckSince, sendTimeoutMs - clock.step)) return;
    this.#owner.closeAsSlow(`The client took nothing for ${sendTimeoutMs} ms. Read faster, or raise sendTimeoutMs.`);
  }

  #setCalls(state: "flowing" | "paused" | "refusing"): void {
    if (state === this.#calls) return;
    this.#calls = state;
    this.#callsStalledSince = undefined;
    this.#updateReading();
  }

  #updateReading(): void {
    const reading = this.#calls !== "paused" && !this.#uploadsFull;
    if (reading === this.reading) return;
    this.reading = reading;
    this.#owner.setReading(reading);
    if (!reading) this.backlogChanged();
  }
}
