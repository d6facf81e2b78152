import type { WorkerLink } from "../adapters/node/ipc/worker-link.js";
import { localError } from "../contract/errors.js";
import { backOff, pause } from "../util/retry.js";
import type { ClusterSettings } from "./options.js";
import { type WorkerOwner, WorkerProcess } from "./worker-process.js";

/** A worker that ends sooner than this is replaced only after a delay, which grows each time. */
const STABLE_AFTER_MS = 10_000;
/** The first worker of a restart must last this long before any old one is stopped. */
const TRIAL_MS = 1000;

/** The place of one worker, which passes from each to its successor. */
interface Slot {
  readonly index: number;
  worker: WorkerProcess | undefined;
  /** How many of its workers in a row have failed to start, or ended early. */
  failures: number;
}

/** Keeps a worker running in each slot. */
export class Supervisor {
  readonly #settings: ClusterSettings;
  readonly #owner: WorkerOwner;
  readonly #onGiveUp: () => void;
  readonly #slots: Slot[];
  /** Also those that are starting or stopping. */
  readonly #workers = new Set<WorkerProcess>();
  readonly #stopped = new AbortController();
  /** Settles when the start and the restarts so far have. */
  #busy: Promise<unknown> = Promise.resolve();
  /** A restart that has not begun, which serves all who ask until it does. */
  #nextRestart: Promise<void> | undefined;

  constructor(settings: ClusterSettings, serve: (link: WorkerLink) => void, onGiveUp: () => void) {
    this.#settings = settings;
    this.#onGiveUp = onGiveUp;
    this.#slots = Array.from({ length: settings.workers }, (_, index) => ({ index, worker: undefined, failures: 0 }));
    this.#owner = {
      serve,
      replace: (worker) => {
        const restarted = this.#inTurn(() => this.#restart(this.#slots.filter((slot) => slot.worker === worker)));
        restarted.catch((err: unknown) => this.reportFailedRestart(err));
      },
      drained: async () => {
        // A client's requests come in through any worker, so none may go while another still has connections.
        if (this.isStopping) await Promise.all([...this.#workers].map(({ drained }) => drained));
      },
    };
  }

  get isStopping(): boolean {
    return this.#stopped.signal.aborted;
  }

  /** Resolves with the first worker's report once all serve, and rejects as soon as one cannot start. */
  start(): Promise<unknown> {
    return this.#inTurn(async () => {
      const reports = this.#slots.map(async (slot) => {
        const worker = await this.#startWorker(slot);
        this.#install(slot, worker);
        return worker.ready;
      });
      return (await Promise.all(reports))[0];
    });
  }

  restart(): Promise<void> {
    this.#nextRestart ??= this.#inTurn(() => {
      this.#nextRestart = undefined;
      return this.#restart(this.#slots);
    });
    return this.#nextRestart;
  }

  reportFailedRestart(err: unknown): void {
    if (this.isStopping) return;
    this.#settings.logger.error({ err }, "The restart was given up, and the workers that it had not reached go on.");
  }

  /** Drains all workers at once, and says whether they left nothing undone. */
  async stop(): Promise<boolean> {
    this.#stopped.abort(localError("CLOSED", "The supervisor has been stopped."));
    return (await Promise.all([...this.#workers].map((worker) => worker.stop("shutdown")))).every(Boolean);
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#busy.then(work);
    this.#busy = done.catch(() => {});
    return done;
  }

  async #restart(slots: readonly Slot[]): Promise<void> {
    const successors: WorkerProcess[] = [];
    for (const slot of slots) {
      const successor = await this.#startWorker(slot);
      if (successors.push(successor) === 1) await pause(TRIAL_MS, this.#stopped.signal);
      const dead = successors.find(({ isRunning }) => !isRunning);
      if (dead) {
        await successor.stop("replaced");
        throw localError("LISTEN_FAILED", `A new worker ${await dead.ended} soon after it started. See its output.`);
      }
      this.#stopped.signal.throwIfAborted();
      const old = slot.worker;
      this.#install(slot, successor);
      await old?.stop("replaced");
    }
    if (successors.length > 0) this.#settings.logger.debug({ workers: slots.length }, "The restart is complete.");
  }

  async #startWorker({ index }: Slot): Promise<WorkerProcess> {
    this.#stopped.signal.throwIfAborted();
    const worker = new WorkerProcess(index, this.#settings, this.#owner);
    this.#workers.add(worker);
    void worker.ended.then(() => this.#workers.delete(worker));
    await worker.ready;
    return worker;
  }

  #install(slot: Slot, worker: WorkerProcess): void {
    slot.worker = worker;
    void worker.ended.then((how) => {
      if (slot.worker !== worker || this.isStopping) return;
      slot.worker = undefined;
      if (performance.now() - (worker.readyAt ?? 0) >= STABLE_AFTER_MS) slot.failures = 0;
      this.#settings.logger.warn(worker.details, `A worker ${how}, and is being replaced.`);
      void this.#refill(slot);
    });
  }

  async #refill(slot: Slot): Promise<void> {
    const { logger, maxFailedStarts } = this.#settings;
    for (let failedStarts = 1; ; failedStarts++) {
      if (slot.failures++ > 0) await pause(backOff({ attempt: slot.failures - 2 }), this.#stopped.signal);
      // A restart can fill the slot meanwhile.
      if (slot.worker || this.isStopping) return;
      try {
        const worker = await this.#startWorker(slot);
        return slot.worker ? void worker.stop("replaced") : this.#install(slot, worker);
      } catch (err) {
        if (this.isStopping) return;
        const details = { worker: slot.index, failedStarts, err };
        if (failedStarts >= maxFailedStarts && !this.#slots.some(({ worker }) => worker)) {
          logger.error(details, `No worker is running, and ${failedStarts} starts in a row have failed. Giving up.`);
          return this.#onGiveUp();
        }
        logger.error(details, "A worker could not start, and will be tried again.");
      }
    }
  }
}
