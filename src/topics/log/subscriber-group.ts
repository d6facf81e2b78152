import type { Flushable } from "../../hub/outbound/flusher.js";
import type { ServerServices } from "../../hub/services.js";
import type { Page, PageLimit, Run, Store } from "../store/store.js";
import { retryWhileUnavailable } from "./retry.js";
import { BATCH, Segment } from "./segment.js";
import type { LogSource, Subscriber } from "./subscriber.js";

const MAX_SHARED = 256;

/** This server's subscribers to one topic. They share one listener, and each segment that they are sent. */
export class SubscriberGroup implements LogSource, Flushable {
  readonly subscribers = new Set<Subscriber>();
  readonly listening: Promise<() => void>;
  readonly #services: ServerServices;
  readonly #store: Store;
  readonly #key: string;
  readonly #stopped = new AbortController();
  /** What was appended in this turn. It is gathered, so that a burst costs each subscriber one item. */
  #runs: { epoch: string; offset: number; values: string[]; length: number }[] = [];
  #due = false;
  #mayHaveMissed = false;
  #shared: Map<string, WeakRef<Segment>> | undefined;

  constructor(services: ServerServices, store: Store, key: string) {
    this.#services = services;
    this.#store = store;
    this.#key = key;
    this.listening = retryWhileUnavailable(() => store.listen(key, (run) => this.#receive(run)), this.#stopped.signal);
    this.listening.catch(() => {});
  }

  read(after: number, limit: PageLimit, signal: AbortSignal): Promise<Page> {
    return retryWhileUnavailable(() => this.#store.read(this.#key, after, limit), signal);
  }

  share(run: Run): Segment {
    const id = `${run.epoch} ${run.offset} ${run.values.length}`;
    const known = this.#shared?.get(id)?.deref();
    if (known) return known;
    const segment = new Segment(run);
    if (!this.#shared || this.#shared.size >= MAX_SHARED) this.#shared = new Map();
    this.#shared.set(id, new WeakRef(segment));
    return segment;
  }

  flush(): void {
    const segments: (Segment | undefined)[] = this.#runs.map((run) => new Segment(run));
    if (this.#mayHaveMissed) segments.push(undefined);
    this.#runs = [];
    this.#due = this.#mayHaveMissed = false;
    for (const segment of segments) for (const subscriber of this.subscribers) subscriber.offer(segment);
  }

  close(): void {
    this.#stopped.abort();
    this.listening.then(
      (stop) => stop(),
      () => {},
    );
  }

  #receive(run: Run | undefined): void {
    if (!this.#due) this.#services.flusher.add(this);
    this.#due = true;
    if (!run) {
      this.#mayHaveMissed = true;
      return;
    }
    const { epoch, values } = run;
    let offset = run.offset - values.length;
    let open = this.#runs.at(-1);
    for (const value of values) {
      const fits = open && open.values.length < BATCH.count && open.length + value.length <= BATCH.length;
      if (!open || !fits || open.epoch !== epoch || open.offset !== offset) {
        open = { epoch, offset, values: [], length: 0 };
        this.#runs.push(open);
      }
      open.values.push(value);
      open.length += value.length;
      open.offset = ++offset;
    }
  }
}
