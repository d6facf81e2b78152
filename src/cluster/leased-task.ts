import { localError } from "../contract/errors.js";
import { unref } from "../util/timer.js";
import type { ClusterServices } from "./services.js";

type Task = (signal: AbortSignal) => unknown;

/** A periodic task that runs only on the server with its lease. That server keeps it until it stops or dies. */
export class LeasedTask {
  readonly #services: ClusterServices;
  readonly #name: string;
  readonly #task: Task;
  /** Set while the lease is held, and aborted before another server can take it. */
  #held: AbortController | undefined;
  #heldUntil = 0;
  #renewal: ReturnType<typeof setInterval> | undefined;
  #expiry: ReturnType<typeof setTimeout> | undefined;
  #running: Promise<unknown> | undefined;

  constructor(services: ClusterServices, name: string, task: Task) {
    this.#services = services;
    this.#name = `task:${name}`;
    this.#task = task;
  }

  readonly run: Task = (stop) => {
    // The lease outlasts a run that is under way, so that the next server's first run cannot overlap it.
    const release = (): unknown => Promise.allSettled([this.#running]).then(() => this.release());
    if (!this.#running) stop.addEventListener("abort", release);
    this.#running = this.#run(stop);
    return this.#running;
  };

  async release(): Promise<void> {
    if (!this.#held) return;
    this.#end();
    await this.#lease(0);
  }

  async #run(stop: AbortSignal): Promise<void> {
    // By the clock, since after a long pause the task's timer can fire before the one that ends the lease.
    if (performance.now() >= this.#heldUntil) {
      this.#end();
      await this.#acquire();
    }
    const held = this.#held?.signal;
    if (!held || stop.aborted) return;
    const run = new AbortController();
    const abort = (): void => run.abort(stop.aborted ? stop.reason : held.reason);
    for (const signal of [stop, held]) signal.addEventListener("abort", abort);
    try {
      await this.#task(run.signal);
    } finally {
      for (const signal of [stop, held]) signal.removeEventListener("abort", abort);
    }
  }

  async #acquire(): Promise<void> {
    const { renewMs, ttlMs } = this.#services;
    const held = this.#held;
    const until = performance.now() + ttlMs;
    const granted = await this.#lease(ttlMs);
    if (granted === undefined || held !== this.#held) return;
    if (!granted || performance.now() >= until) return this.#end();
    this.#held ??= new AbortController();
    this.#heldUntil = until;
    this.#renewal ??= unref(setInterval(() => void this.#acquire(), renewMs));
    clearTimeout(this.#expiry);
    this.#expiry = unref(setTimeout(() => this.#end(), until - performance.now()));
  }

  /** Gives nothing if the broker does not answer. */
  async #lease(ttlMs: number): Promise<boolean | undefined> {
    const services = this.#services;
    try {
      return await services.broker.lease(this.#name, ttlMs);
    } catch (err) {
      const message = "The lease of a task with oneServer could not be written.";
      if (services.connected) services.warn({ err, lease: this.#name }, message);
      return undefined;
    }
  }

  #end(): void {
    clearInterval(this.#renewal);
    clearTimeout(this.#expiry);
    this.#held?.abort(localError("CANCELLED", "This server no longer holds the task's lease."));
    this.#held = this.#renewal = undefined;
    this.#heldUntil = 0;
  }
}
