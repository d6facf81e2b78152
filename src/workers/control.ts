// How a supervisor starts, checks and stops its workers.
import type { Failure } from "../adapters/node/ipc/messages.js";

export const CONTROL = "control";

/** A worker that is `replaced` leaves its ports to the others. In a `shutdown` all workers stop together. */
export type StopReason = "replaced" | "shutdown";

export interface ControlCalls {
  /** `report` is whatever the worker wants its supervisor to know, such as where it listens. */
  ready(report: unknown): void;
  failed(failure: Failure): void;
  pong(): void;
  /** The worker alone was sent SIGTERM. */
  replaceMe(): void;
  /** Its connections have ended. In a shutdown, this resolves once those of all workers have. */
  drained(): Promise<void>;
}

export interface ControlEvents {
  ping(): void;
  stop(reason: StopReason): void;
}
