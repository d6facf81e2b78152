import { publicError, toError } from "../../contract/errors.js";
import { checkKeys, checkNumber, checkOption } from "../../contract/option-checks.js";
import { AsyncQueue, Fifo } from "../../util/queue.js";

const OVERFLOWS = ["wait", "dropOldest", "dropNewest", "dropIncoming", "dropBuffer", "fail"] as const;

/** What a write to a full channel does. `dropNewest` drops the newest value that is already buffered. */
export type Overflow = (typeof OVERFLOWS)[number];

/** The size of a channel, and what happens beyond it. */
export interface ChannelOptions {
  /** The most values that may be written and not yet read. Default: 1,000. */
  readonly capacity?: number | undefined;
  /** Default: `"wait"`. */
  readonly overflow?: Overflow | undefined;
  /** The most writes that may wait for room. One more fails the channel. Default: 10,000. */
  readonly maxWaitingWrites?: number | undefined;
}

/** A bounded queue from any number of producers to one reader. A stream handler can return it. */
export interface Channel<T> extends AsyncIterableIterator<T> {
  /** Resolves with whether the value was taken: not if it was dropped, or the channel has ended. Never rejects. */
  write(value: T): Promise<boolean>;
  /** The reader gets what was written, and then the end. */
  close(): void;
  /** The reader gets what was written, and then this error. */
  fail(error: unknown): void;
  /** Aborted when the channel takes no more values, because it has ended or its reader has gone. */
  readonly signal: AbortSignal;
  readonly size: number;
  /** How many values `overflow` has dropped. */
  readonly dropped: number;
}

/** The part of an RxJS Observable, or any other, that is needed to read it. */
export interface Observable<T> {
  subscribe(observer: { next(value: T): void; error(error: unknown): void; complete(): void }): { unsubscribe(): void };
  /** Never called. TypeScript cannot infer `T` from the overloads of RxJS's `subscribe`, but it can from this. */
  forEach?(next: (value: T) => void, ...rest: never[]): unknown;
}

/**
 * Makes a bounded queue that callbacks can write to, and that a stream's handler can return.
 *
 * @example
 * const ticks = channel<number>({ capacity: 100, overflow: "dropOldest" });
 * await ticks.write(Date.now());
 */
export function channel<T>(options: ChannelOptions = {}): Channel<T> {
  return new BoundedChannel(checkChannelOptions(options));
}

export function checkChannelOptions(options: ChannelOptions): ChannelOptions {
  checkOption(typeof options === "object" && options, "A channel's options", "an object, such as { capacity: 100 }");
  return options;
}

export function isObservable(value: unknown): value is Observable<unknown> {
  return typeof (value as Partial<Observable<unknown>> | null)?.subscribe === "function";
}

/**
 * Subscribes, and unsubscribes when the reader goes. An Observable cannot wait, so by default a full buffer fails.
 *
 * @example
 * const latest = fromObservable(numbers$, { capacity: 1, overflow: "dropOldest" });
 */
export function fromObservable<T>(observable: Observable<T>, options: ChannelOptions = {}): Channel<T> {
  const { capacity = 10_000, overflow = "fail" } = checkChannelOptions(options);
  const values = channel<T>({ ...options, capacity, overflow });
  const subscription = observable.subscribe({
    next: (value) => void values.write(value),
    error: (error) => values.fail(error),
    complete: () => values.close(),
  });
  const unsubscribe = async (): Promise<void> => subscription.unsubscribe();
  // An error in an abort listener would end the process, and there is no reader left to give it to.
  const release = (): void => void unsubscribe().catch(() => {});
  if (values.signal.aborted) release();
  else values.signal.addEventListener("abort", release);
  return values;
}

const TAKEN = Promise.resolve(true);
const NOT_TAKEN = Promise.resolve(false);

class BoundedChannel<T> implements Channel<T> {
  dropped = 0;
  readonly #capacity: number;
  readonly #overflow: Overflow;
  readonly #maxWaitingWrites: number;
  /** Holds the values of waiting writes too, after the first `capacity`. */
  readonly #values = new AsyncQueue<T>();
  readonly #writers = new Fifo<(taken: boolean) => void>();
  readonly #ended = new AbortController();
  #hasReader = false;

  constructor(options: ChannelOptions) {
    const { capacity = 1000, overflow = "wait", maxWaitingWrites = 10_000 } = options;
    checkKeys(options, ["capacity", "overflow", "maxWaitingWrites"], "channel");
    checkNumber(capacity, (n) => n >= 1, "A channel's capacity", "a number, 1 or more");
    checkNumber(maxWaitingWrites, (n) => n >= 0, "A channel's maxWaitingWrites", "a number, 0 or more");
    checkOption(OVERFLOWS.includes(overflow), "A channel's overflow", `one of ${OVERFLOWS.join(", ")}`);
    this.#capacity = capacity;
    this.#overflow = overflow;
    this.#maxWaitingWrites = maxWaitingWrites;
  }

  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  get size(): number {
    return this.#values.length - this.#writers.length;
  }

  write(value: T): Promise<boolean> {
    if (this.signal.aborted) return NOT_TAKEN;
    const values = this.#values;
    if (values.length >= this.#capacity) {
      switch (this.#overflow) {
        case "dropOldest":
        case "dropNewest":
          this.dropped++;
          values.drop(this.#overflow === "dropOldest" ? "oldest" : "newest");
          break;
        case "dropBuffer":
          this.dropped += values.length;
          while (values.length > 0) values.drop("oldest");
          break;
        case "dropIncoming":
          this.dropped++;
          return NOT_TAKEN;
        case "fail":
          return this.#overflowed(
            `${this.#capacity} values were unread. Read faster, or raise the channel's capacity.`,
          );
        case "wait":
          if (this.#writers.length >= this.#maxWaitingWrites) {
            return this.#overflowed(
              `${this.#maxWaitingWrites} writes were waiting. Await them, or raise maxWaitingWrites.`,
            );
          }
          values.push(value);
          return new Promise((resolve) => this.#writers.push(resolve));
      }
    }
    values.push(value);
    return TAKEN;
  }

  close(): void {
    this.#values.end();
    this.#ended.abort();
  }

  fail(error: unknown): void {
    this.#values.end(toError(error));
    this.#ended.abort(error);
  }

  async next(): Promise<IteratorResult<T>> {
    const next = await this.#values.next();
    // A write since the read may already have taken the room that the read made.
    while (this.#writers.length > 0 && this.size < this.#capacity) this.#writers.shift()?.(true);
    return next;
  }

  async return(): Promise<IteratorResult<T>> {
    this.#values.abort();
    while (this.#writers.length > 0) this.#writers.shift()?.(false);
    this.#ended.abort();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    if (this.#hasReader)
      throw publicError("INVALID_VALUE", "A channel can have only one reader. Make a new channel for each call.");
    this.#hasReader = true;
    // Not the channel itself, since a reader that iterates over its own iterator is still the same reader.
    const reader: AsyncIterableIterator<T> = {
      next: () => this.next(),
      return: () => this.return(),
      [Symbol.asyncIterator]: () => reader,
    };
    return reader;
  }

  #overflowed(message: string): Promise<boolean> {
    this.fail(publicError("BUFFER_FULL", message));
    return NOT_TAKEN;
  }
}
