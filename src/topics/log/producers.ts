import type { Logger } from "../../util/logger.js";
import { backOff, pause } from "../../util/retry.js";

type Work = (signal: AbortSignal) => unknown;

/** A run that lasts this long was healthy, so the delay after its failure starts small again. */
const HEALTHY_MS = 30_000;

/** The producers that are running, or still stopping, by topic. */
export class Producers {
  readonly #logger: Logger;
  readonly #runs = new Map<string, { readonly stopper: AbortController; readonly done: Promise<void> }>();

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** Does nothing if the topic's producer has been started and not stopped. Two runs never overlap. */
  start(key: string, topic: string, work: Work): void {
    const earlier = this.#runs.get(key);
    if (earlier && !earlier.stopper.signal.aborted) return;
    const stopper = new AbortController();
    const done = Promise.resolve(earlier?.done).then(() => this.#run(topic, work, stopper.signal));
    this.#runs.set(key, { stopper, done });
  }

  async stop(key: string): Promise<void> {
    const run = this.#runs.get(key);
    run?.stopper.abort();
    await run?.done;
    if (this.#runs.get(key) === run) this.#runs.delete(key);
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.#runs.keys()].map((key) => this.stop(key)));
  }

  async #run(topic: string, work: Work, signal: AbortSignal): Promise<void> {
    for (let attempt = 0; !signal.aborted; attempt++) {
      const began = performance.now();
      try {
        await work(signal);
        return;
      } catch (err) {
        this.#logger[signal.aborted ? "debug" : "error"]({ err, topic }, "A topic's producer failed.");
        if (performance.now() - began > HEALTHY_MS) attempt = 0;
        if (!signal.aborted) await pause(backOff({ attempt }), signal);
      }
    }
  }
}
