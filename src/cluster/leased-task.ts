import { localError } from "../contract/errors.js";
import type { Task } from "../server/tasks.js";
import { type Context, rhythmOf } from "./services.js";

/** Takes or renews a lease, unless another server has it. A length of 0 gives it up. */
const CLAIM = `
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
if ARGV[2] == '0' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2]) end
return 1
`;

/** A periodic task that runs only on the server with its lease. That server keeps it until it stops or dies. */
export class Duty {
  readonly #context: Context;
  readonly #key: string;
  readonly #task: Task;
  /** There while the lease is held, and aborted before another server can take it. */
  #term: AbortController | undefined;
  #renewal: ReturnType<typeof setInterval> | undefined;
  #expiry: ReturnType<typeof setTimeout> | undefined;
  #heldUntil = 0;
  #running: Promise<unknown> | undefined;
  #stop: AbortSignal | undefined;

  constructor(context: Context, name: string, task: Task) {
    this.#context = context;
    this.#key = `${context.prefix}:task:${name}`;
    this.#task = task;
  }

  readonly run: Task = (stop) => {
    // The lease outlasts a run that is under way, so that the next server's first run cannot overlap it.
    const resign = (): unknown => Promise.allSettled([this.#running]).then(() => this.resign());
    if (!this.#stop) stop.addEventListener("abort", resign);
    this.#stop = stop;
    this.#running = this.#run(stop);
    return this.#running;
  };

  async resign(): Promise<void> {
    if (!this.#term) return;
    this.#end();
    await this.#claim(0);
  }

  async #run(stop: AbortSignal): Promise<void> {
    // By the clock, since after a long pause this timer can fire before the one that ends the term.
    if (performance.now() >= this.#heldUntil) {
      this.#end();
      await this.#hold();
    }
    const term = this.#term;
    if (!term || stop.aborted) return;
    const run = new AbortController();
    const abort = (): void => run.abort(stop.aborted ? stop.reason : term.signal.reason);
    for (const signal of [stop, term.signal]) signal.addEventListener("abort", abort);
    try {
      await this.#task(run.signal);
    } finally {
      for (const signal of [stop, term.signal]) signal.removeEventListener("abort", abort);
    }
  }

  async #hold(): Promise<void> {
    const { beatMs, lifeMs } = rhythmOf(this.#context.leaseMs);
    const term = this.#term;
    const askedAt = performance.now();
    const granted = await this.#claim(lifeMs);
    if (granted === undefined || term !== this.#term) return;
    if (!granted || performance.now() >= askedAt + lifeMs) return this.#end();
    this.#term ??= new AbortController();
    this.#heldUntil = askedAt + lifeMs;
    this.#renewal ??= setInterval(() => void this.#hold(), beatMs).unref();
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.#end(), this.#heldUntil - performance.now()).unref();
  }

  /** Gives nothing if Redis does not say. */
  async #claim(lifeMs: number): Promise<boolean | undefined> {
    const { bus, host, post } = this.#context;
    try {
      return (await bus.run((redis) => redis.eval(CLAIM, 1, this.#key, host.id, lifeMs))) === 1;
    } catch (err) {
      if (bus.up) post.report({ err, key: this.#key }, "The lease of a task with oneServer could not be written.");
      return undefined;
    }
  }

  #end(): void {
    clearInterval(this.#renewal);
    clearTimeout(this.#expiry);
    this.#term?.abort(localError("CANCELLED", "This server no longer holds the task's lease."));
    this.#term = undefined;
    this.#renewal = undefined;
    this.#heldUntil = 0;
  }
}
