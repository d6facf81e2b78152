import type { ServerServices } from "../hub/services.js";
import type { Documents } from "../topics/documents/documents.js";
import type { Logs } from "../topics/log/logs.js";
import type { Relay } from "../transport/sessions.js";
import { startTimer } from "../util/timer.js";
import type { PathTable } from "./path-table.js";
import type { Tasks } from "./tasks.js";

interface ServerParts {
  readonly services: ServerServices;
  readonly paths: PathTable;
  readonly host: { release(lingers: boolean): Promise<unknown> };
  readonly relay: Relay | undefined;
  readonly tasks: Tasks;
  readonly logs: Logs;
  readonly documents: Documents;
  /** What the application gave to `onClose`. */
  readonly closers: readonly (() => unknown)[];
}

/** Closes a server's parts, each after the parts that depend on it. No step is awaited beyond its timeout. */
export async function shutDown(parts: ServerParts, drainTimeoutMs: number, closeTimeoutMs: number): Promise<void> {
  const { services, paths, host, relay, tasks, logs, documents } = parts;
  // The port stays open meanwhile, since clients on HTTP transports need it to get their last messages.
  const tables = [...paths.hubSessions, ...paths.adapters.map(({ sessions }) => sessions)];
  relay?.drain();
  const draining = tables.map((sessions) => sessions.close(drainTimeoutMs));
  await Promise.all([within(drainTimeoutMs, Promise.all([tasks.stop(), documents.produced()])), ...draining]);
  // All of these may still write, so the store is closed after them.
  const last = [...services.cleanups, logs.producers.stopAll(), documents.release()];
  await within(closeTimeoutMs, Promise.all(last));
  const closers = parts.closers.map(async (closer) => closer());
  for (const closer of closers) services.logRejection(closer, "A function given to onClose failed.", "error");
  if (closers.length > 0) await within(closeTimeoutMs, Promise.allSettled(closers));
  documents.abandon();
  services.close();
  const released = host.release(relay !== undefined);
  // Only now that the port is closed, or a client whose poll is answered could send its next one here.
  if (relay) await within(closeTimeoutMs, Promise.all([relay.finish(), released]));
  const shared = Promise.all([logs.close(), services.backplane.close?.()]);
  await Promise.all([within(closeTimeoutMs, shared), released]);
}

async function within(ms: number, work: Promise<unknown>): Promise<void> {
  let deadline: ReturnType<typeof setTimeout> | undefined;
  await Promise.race([work, new Promise<void>((resolve) => (deadline = startTimer(resolve, ms)))]);
  clearTimeout(deadline);
}
