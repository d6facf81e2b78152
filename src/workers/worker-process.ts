import type { ChildProcess } from "node:child_process";
import cluster from "node:cluster";
import type { Duplex } from "node:stream";
import { environmentOfWorker, PIPE_FD } from "../adapters/node/ipc/environment.js";
import { fromFailure } from "../adapters/node/ipc/messages.js";
import { type Emitter, MAX_BACKLOG_BYTES, WorkerLink } from "../adapters/node/ipc/worker-link.js";
import { type ErrorCode, HubError, localError } from "../contract/errors.js";
import { MAX_TIMER_MS, startTimer } from "../util/timer.js";
import { CONTROL, type ControlCalls, type ControlEvents, type StopReason } from "./control.js";
import { closeLostHandoffs } from "./handoffs.js";
import { MAX_KEEP_ALIVE_WAIT_MS } from "./listeners.js";
import type { ClusterSettings } from "./options.js";

/** A worker ends by itself at `stopTimeoutMs`, and one that is still starting has nothing to drain. Both get this long. */
const KILL_AFTER_MS = 1000;
/** A hang is counted in checks and not by the clock, so that a supervisor which was blocked itself kills nobody. */
const HANG_CHECKS = 4;

/** What a worker's process needs of its supervisor. */
export interface WorkerOwner {
  /** Adds the services that workers share. */
  serve(link: WorkerLink): void;
  replace(worker: WorkerProcess): void;
  drained(): Promise<void>;
}

/** One worker, as its supervisor sees it. */
export class WorkerProcess {
  readonly index: number;
  /** Resolves with the worker's report once it serves. It rejects once one that could not start has ended. */
  readonly ready: Promise<unknown>;
  /** Resolves with how it ended, such as "exited with code 1". */
  readonly ended: Promise<string>;
  /** Resolves once it has no connections left, for whatever reason. */
  readonly drained: Promise<unknown>;
  /** By `performance.now()`. */
  readyAt: number | undefined;
  readonly #settings: ClusterSettings;
  readonly #child: ChildProcess;
  readonly #link: WorkerLink;
  readonly #control: Emitter<ControlEvents>;
  readonly #timers: ReturnType<typeof setTimeout>[] = [];
  #stopReason: StopReason | undefined;

  /** Throws if the system refuses another process. */
  constructor(index: number, settings: ClusterSettings, owner: WorkerOwner) {
    const child = fork(index);
    const { logger, startTimeoutMs } = settings;
    let failure: Error | undefined;
    let [onReady, onDrained] = [(_report: unknown): void => {}, (): void => {}];
    this.index = index;
    this.#settings = settings;
    this.#child = child;
    this.#link = new WorkerLink(child.stdio[PIPE_FD] as Duplex, {
      onBehind: () => {
        const message = `A worker is ${MAX_BACKLOG_BYTES} bytes behind, so it misses messages until it has read them.`;
        logger.warn(this.details, message);
      },
    });
    this.#control = this.#link.serve<ControlCalls, ControlEvents>(CONTROL, {
      ready: (report) => {
        this.readyAt = performance.now();
        this.#watchForHangs();
        onReady(report);
      },
      failed: (reported) => {
        failure = fromFailure(reported);
      },
      pong() {},
      replaceMe: () => owner.replace(this),
      drained: () => {
        onDrained();
        return owner.drained();
      },
    });
    owner.serve(this.#link);
    void this.#link.closed.then((err) => err && logger.error({ ...this.details, err }, "A worker's pipe has failed."));

    this.#after(startTimeoutMs, () => {
      if (this.readyAt !== undefined) return;
      const fix = "Check what it waits for, or raise startTimeoutMs.";
      failure ??= localError("TIMEOUT", `Its function had not returned after ${startTimeoutMs} ms. ${fix}`);
      child.kill("SIGKILL");
    });
    const exited = new Promise<string>((resolve) =>
      child.once("exit", (code, signal) => resolve(signal ? `was ended by ${signal}` : `exited with code ${code}`)),
    );
    // Its last messages, such as appends, may still be in the pipe when it exits.
    this.ended = this.#link.closed.then(() => exited).finally(() => this.#timers.forEach(clearTimeout));
    this.drained = Promise.race([this.ended, new Promise<void>((resolve) => (onDrained = resolve))]);
    this.ready = new Promise((resolve, reject) => {
      onReady = resolve;
      void this.ended.then((how) => reject(startFailure(failure ?? new Error(`It ${how}. See its output.`))));
    });
  }

  /** For the log. */
  get details(): object {
    return { worker: this.index, pid: this.#child.pid };
  }

  get isRunning(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** Resolves once it has ended, and says whether it left nothing undone. */
  async stop(reason: StopReason): Promise<boolean> {
    if (this.isRunning && this.#stopReason !== reason && this.#stopReason !== "shutdown") {
      const { stopTimeoutMs } = this.#settings;
      this.#stopReason = reason;
      this.#control.command("stop", reason);
      this.#after(KILL_AFTER_MS, () => this.readyAt ?? this.#child.kill("SIGKILL"));
      this.#after((reason === "replaced" ? MAX_KEEP_ALIVE_WAIT_MS : 0) + stopTimeoutMs + KILL_AFTER_MS, () =>
        this.#kill(`A worker had not stopped after ${stopTimeoutMs} ms (stopTimeoutMs), and was killed.`),
      );
    }
    await this.ended;
    return this.#child.exitCode === 0 || this.readyAt === undefined;
  }

  #watchForHangs(): void {
    const { hangTimeoutMs } = this.#settings;
    let silentChecks = 0;
    const check = (): void => {
      silentChecks = this.#link.heard ? 0 : silentChecks + 1;
      this.#link.heard = false;
      if (silentChecks === 1) this.#control.command("ping");
      if (silentChecks !== HANG_CHECKS) return;
      this.#kill(`A worker had not answered for ${hangTimeoutMs} ms (hangTimeoutMs), and was killed.`);
    };
    this.#timers.push(setInterval(check, Math.min(hangTimeoutMs / HANG_CHECKS, MAX_TIMER_MS)));
  }

  #kill(message: string): void {
    if (this.#child.kill("SIGKILL")) this.#settings.logger.error(this.details, message);
  }

  #after(ms: number, fire: () => void): void {
    this.#timers.push(startTimer(fire, ms));
  }
}

function fork(index: number): ChildProcess {
  // On Windows, only an overlapped pipe can be read and written at once. Elsewhere it is an ordinary one.
  cluster.setupPrimary({ stdio: ["ignore", "inherit", "inherit", "ipc", "overlapped"] });
  const worker = cluster.fork(environmentOfWorker(index));
  // These are a failure to spawn, which is handled below, and writes to a worker that has just ended.
  worker.on("error", () => {});
  if (worker.process.pid === undefined) {
    const fix = "Check the limits on processes and open files, and that Node and the working directory still exist.";
    throw startFailure(new Error(`The system did not create its process. ${fix}`));
  }
  closeLostHandoffs(worker.process);
  return worker.process;
}

function startFailure(cause: Error): Error {
  const code = cause instanceof HubError ? (cause.code as ErrorCode) : "LISTEN_FAILED";
  return localError(code, `A worker could not start. ${cause.message}`, cause);
}
