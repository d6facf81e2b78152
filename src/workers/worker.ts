import cluster from "node:cluster";
import { Socket } from "node:net";
import { PIPE_FD, workerIndex } from "../adapters/node/ipc/environment.js";
import { toFailure } from "../adapters/node/ipc/messages.js";
import { SupervisorLink } from "../adapters/node/ipc/supervisor-link.js";
import { startTimer } from "../util/timer.js";
import { CONTROL, type ControlCalls, type ControlEvents, type StopReason } from "./control.js";
import { Listeners } from "./listeners.js";
import type { ClusterSettings } from "./options.js";

/** A worker stops `unasked` when its supervisor has gone, or the application has closed its server. */
type Reason = StopReason | "unasked";

/** What a worker runs. */
interface Served {
  close(): unknown;
  /** As that of a server. */
  onClose?(closer: () => unknown): unknown;
}

export type StartWorker = (link: SupervisorLink, index: number) => Promise<{ served: Served; report?: unknown }>;

/** Makes this process a worker. Resolves once it serves. The process exits when it has drained, or cannot start. */
export async function runWorker({ stopTimeoutMs, logger }: ClusterSettings, start: StartWorker): Promise<void> {
  const index = workerIndex();
  const link = new SupervisorLink(new Socket({ fd: PIPE_FD, readable: true, writable: true }));
  const listeners = new Listeners();
  const hurry = new AbortController();
  let onStop = (_reason: Reason): void => {};
  const stopRequested = new Promise<Reason>((resolve) => (onStop = resolve));
  const requestStop = (reason: Reason): void => {
    if (reason !== "replaced") hurry.abort();
    onStop(reason);
  };
  const control = link.use<ControlCalls, ControlEvents>(CONTROL, {
    ping: () => control.notify("pong"),
    stop: requestStop,
  });
  let served: Served | undefined;

  // A terminal sends these to every process of the application, and the supervisor decides what they mean.
  for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, () => {});
  process.on("SIGTERM", () => control.notify("replaceMe"));
  // Without this, Node ends a worker as soon as its supervisor has gone, and running calls with it.
  cluster.worker?.once("disconnect", () => {
    Object.assign(cluster.worker ?? {}, { exitedAfterDisconnect: true });
    requestStop("unasked");
  });
  // A write to a supervisor that has just gone fails here, and would end the process.
  cluster.worker?.on("error", () => {});
  void link.closed.then((err) => {
    logger.error({ worker: index, ...(err && { err }) }, "This worker has lost its supervisor, and is stopping.");
    if (!served) process.exit(1);
    requestStop("unasked");
  });

  try {
    const started = await start(link, index);
    await listeners.listening();
    started.served.onClose?.(() => {
      // A server that the application has closed serves nobody, so its worker makes way for another.
      requestStop("unasked");
      return control.call("drained").catch(() => {});
    });
    served = started.served;
    control.notify("ready", started.report);
  } catch (thrown) {
    await control.call("failed", toFailure(thrown)).catch(() => {});
    process.exit(1);
  }

  async function drain(reason: Reason): Promise<void> {
    // In a shutdown the ports stay open, since clients on HTTP transports need them to get their last messages.
    if (reason !== "shutdown") listeners.stopAccepting();
    if (reason === "replaced") await listeners.retireSockets(hurry.signal);
    let closed = false;
    startTimer(() => {
      const what = closed ? `${listeners.openRequests} of the application's requests were open` : "It had not drained";
      logger.warn({ worker: index }, `${what} after ${stopTimeoutMs} ms (stopTimeoutMs), so this worker exits.`);
      process.exit(closed ? 0 : 1);
    }, stopTimeoutMs);
    await served?.close();
    closed = true;
    listeners.stopAccepting();
    await listeners.answered();
  }

  void stopRequested.then(drain).then(
    () => process.exit(0),
    (err: unknown) => {
      logger.error({ worker: index, err }, "This worker's server could not be closed.");
      process.exit(1);
    },
  );
}
