import cluster from "node:cluster";
import type { WorkerLink } from "../adapters/node/ipc/worker-link.js";
import { localError } from "../contract/errors.js";
import type { ClusterSettings } from "./options.js";
import { Supervisor } from "./supervisor.js";

/** A supervisor whose workers have started. Its methods do what the signals do, also on Windows, which has no SIGHUP. */
export interface Cluster {
  /** Replaces each worker in turn. It rejects if a new one cannot start, and the remaining old ones then go on. */
  restart(): Promise<void>;
  /** Drains the workers and closes the store. Unlike a signal, it does not end this process. */
  close(): Promise<void>;
}

/** What the supervisor holds for its workers. */
export interface SharedServices {
  serve(link: WorkerLink): void;
  /** Called when the last worker has ended. */
  close?(): Promise<void>;
}

export function checkCanSupervise(): void {
  if (!cluster.isPrimary) {
    const fix = "Start the script with plain node, or in PM2's fork mode.";
    throw localError("NOT_IMPLEMENTED", `Hubwire cannot start workers from a worker of node:cluster. ${fix}`);
  }
  if (
    process.execArgv.some((flag) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(flag)) ||
    (process.argv[1] ?? "-") === "-"
  ) {
    const fix = "Put the code in a file, and run that with node.";
    throw localError("NOT_IMPLEMENTED", `Each worker runs the script again, and this process has none. ${fix}`);
  }
}

/** Makes this process a supervisor, which obeys signals. Resolves once all workers serve, with the first one's report. */
export async function supervise(
  settings: ClusterSettings,
  services: SharedServices,
): Promise<Cluster & { readonly report: unknown }> {
  const supervisor: Supervisor = new Supervisor(
    settings,
    (link) => services.serve(link),
    () => exit(false),
  );
  let closing: Promise<boolean> | undefined;
  let exiting: Promise<never> | undefined;

  function close(): Promise<boolean> {
    closing ??= supervisor.stop().finally(() => services.close?.());
    return closing;
  }

  /** The script's top level has run here too, and what it opened could keep the process alive. */
  function exit(succeeded: boolean): void {
    exiting ??= close()
      .catch((err: unknown) => settings.logger.error({ err }, "The store could not be closed."))
      .then((drained) => process.exit(succeeded && drained ? 0 : 1));
  }

  // A second signal changes nothing, since under `npm start` one Ctrl+C arrives twice.
  const signals = Object.entries<() => void>({
    SIGTERM: () => exit(true),
    SIGINT: () => exit(true),
    SIGHUP: () => void supervisor.restart().catch((err: unknown) => supervisor.reportFailedRestart(err)),
  });
  for (const [signal, listener] of signals) process.on(signal, listener);

  async function release(): Promise<void> {
    await close().finally(() => exiting);
    for (const [signal, listener] of signals) process.off(signal, listener);
  }

  try {
    return { report: await supervisor.start(), restart: () => supervisor.restart(), close: release };
  } catch (error) {
    await release();
    throw error;
  }
}
