import { Server } from "node:net";
import { isWorker } from "../adapters/node/ipc/environment.js";
import { ipcBroker } from "../brokers/ipc/broker.js";
import { BrokerService } from "../brokers/ipc/service.js";
import { brokerBackplane } from "../cluster/backplane.js";
import type { Broker } from "../cluster/broker.js";
import { localError } from "../contract/errors.js";
import { checkOption, checkWork } from "../contract/option-checks.js";
import type { Backplane } from "../hub/routing/router.js";
import type { HubServer } from "../server/server.js";
import { serveStore } from "../stores/ipc/service.js";
import { ipcStore } from "../stores/ipc/store.js";
import type { Store } from "../topics/store/store.js";
import { type ClusterOptions, type ClusterSettings, resolveOptions } from "./options.js";
import { type Cluster, checkCanSupervise, supervise } from "./supervise.js";
import { runWorker } from "./worker.js";

export type { Cluster, ClusterOptions };

/** What each worker's function is given. */
export interface WorkerContext {
  /** Joins this worker's server to the others. */
  readonly backplane: Backplane;
  /** The supervisor's store, which outlasts every worker. */
  readonly store: Store;
  /** What `backplane` is made of. Pass it to `brokerBackplane` to make one with options instead. */
  readonly broker: Broker;
  /** From 0 to one less than `workers`. A successor has that of the worker that it replaces, and starts before it ends. */
  readonly index: number;
}

/** What a worker's function returns, so that it can be drained: a server, or anything else that closes one. */
export interface WorkerServer {
  close(): Promise<unknown>;
}

let isRunning = false;

/**
 * Runs a server on all cores. The first process becomes the supervisor, and starts the same script again for each
 * worker, which calls `start`. Resolves once the workers serve: with the cluster in the supervisor, and with nothing in a worker.
 *
 * @example
 * await runCluster({ workers: 4 }, async ({ backplane, store }) => {
 *   const server = createServer({ backplane, store }).map("/chat", chatHub);
 *   await server.listen({ port: 5000 });
 *   return server;
 * });
 */
export async function runCluster(
  options: ClusterOptions,
  start: (context: WorkerContext) => WorkerServer | Promise<WorkerServer>,
): Promise<Cluster | undefined> {
  const settings = resolveOptions(options);
  checkWork(start, "The second argument of runCluster");
  if (isRunning)
    throw localError("INVALID_OPTION", "runCluster has already been called. Start all hubs in its one function.");
  isRunning = true;
  try {
    return await (isWorker() ? work(settings, start) : startSupervisor(settings));
  } catch (error) {
    isRunning = false;
    throw error;
  }
}

async function work(settings: ClusterSettings, start: Parameters<typeof runCluster>[1]): Promise<undefined> {
  await runWorker(settings, async (link, index) => {
    const broker = ipcBroker(link);
    const served = await start({ backplane: brokerBackplane(broker), store: ipcStore(link), broker, index });
    checkServed(served);
    return { served };
  });
}

async function startSupervisor(settings: ClusterSettings): Promise<Cluster> {
  checkCanSupervise();
  const store = await settings.store();
  checkOption(typeof store?.append === "function", "What the function in store returns", "a store");
  store.start?.(settings.logger);
  const broker = new BrokerService();
  const { restart, close } = await supervise(settings, {
    serve(link) {
      broker.serve(link);
      serveStore(link, store);
    },
    close: () => store.close(),
  });
  return { restart, close };
}

function checkServed(served: WorkerServer): void {
  const isServer = typeof served?.close === "function" && !(served instanceof Server);
  checkOption(
    isServer,
    "What runCluster's function returns",
    "the server from createServer, so that it can be drained",
  );
  const why = "since a client's requests reach all workers. Pass createServer the backplane that the function is given";
  checkOption((served as Partial<HubServer>).hasBackplane !== false, "A worker's server", `on a backplane, ${why}`);
}
