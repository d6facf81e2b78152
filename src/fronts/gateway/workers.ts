import { isWorker } from "../../adapters/node/ipc/environment.js";
import type { SupervisorLink } from "../../adapters/node/ipc/supervisor-link.js";
import { ipcBroker } from "../../brokers/ipc/broker.js";
import { BrokerService } from "../../brokers/ipc/service.js";
import { brokerBackplane } from "../../cluster/backplane.js";
import { resolveOptions } from "../../workers/options.js";
import { checkCanSupervise, supervise } from "../../workers/supervise.js";
import { runWorker } from "../../workers/worker.js";
import { type Gateway, MAX_USERS_IN_GROUPS, openGateway } from "./gateway.js";
import type { SharedState } from "./hubs.js";
import { type Memberships, memoryMemberships } from "./memberships.js";
import { checkOptions, type GatewayOptions } from "./options.js";

const MEMBERSHIPS = "memberships";

export type GatewayAddress = Omit<Gateway, "close">;

/**
 * Runs a gateway in each of several workers, as `runCluster` runs a server. Unless the options name a database, the
 * supervisor has what they share. Resolves once they listen: with where in the supervisor, and with nothing in a worker.
 */
export async function runGatewayWorkers(workers: number, options: GatewayOptions): Promise<GatewayAddress | undefined> {
  const settings = resolveOptions({ workers, logger: options.logger });
  checkOptions(options);
  if (isWorker()) {
    await runWorker(settings, async (link) => {
      const { gateway, server } = await openGateway(options, () => shareThrough(link));
      const { close, ...report } = gateway;
      return { served: { close, onClose: (closer) => server.onClose(closer) }, report };
    });
    return undefined;
  }

  checkCanSupervise();
  const broker = new BrokerService();
  const memberships = memoryMemberships(options.maxUsersInGroups ?? MAX_USERS_IN_GROUPS);
  const { report } = await supervise(settings, {
    serve(link) {
      broker.serve(link);
      link.serve<Memberships, object>(MEMBERSHIPS, memberships);
    },
  });
  return report as GatewayAddress;
}

function shareThrough(link: SupervisorLink): SharedState {
  const remote = link.use<Memberships, object>(MEMBERSHIPS, {});
  return {
    name: "The supervisor",
    backplane: brokerBackplane(ipcBroker(link)),
    memberships: {
      add: (...args) => remote.call("add", ...args),
      remove: (...args) => remote.call("remove", ...args),
      groupsOf: (...args) => remote.call("groupsOf", ...args),
    },
    isUp: () => link.connected,
    close: async () => {},
  };
}
