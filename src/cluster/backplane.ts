import { localError } from "../contract/errors.js";
import { checkKeys, checkNumber, checkOption } from "../contract/option-checks.js";
import type { Backplane, BackplaneHost } from "../hub/routing/router.js";
import type { Relay } from "../transport/http.js";
import type { Broker } from "./broker.js";
import { LeasedTask } from "./leased-task.js";
import { LiveServers } from "./live-servers.js";
import { BatchPublisher, listen } from "./messages/batch-publisher.js";
import { serverChannel } from "./messages/envelope.js";
import { ServerRequests } from "./messages/requests.js";
import { type TunnelLimits, Tunnels } from "./relay/tunnels.js";
import { ClusterRouter, type Messaging } from "./router.js";
import { ClusterServices } from "./services.js";

/** @internal What a server starts its backplane with. Only its adapter knows how to put HTTP into a tunnel. */
export interface ClusterHost extends BackplaneHost {
  createRelay(tunnels: Tunnels): Relay | undefined;
}

/** The options of `brokerBackplane`. */
export interface BrokerBackplaneOptions {
  /** Within this time a dead server's connections leave presence, and its tasks are free to move. Default: 15 s. */
  readonly leaseMs?: number | undefined;
}

/**
 * Joins the servers that use the same broker. Make one for each server.
 *
 * @example
 * const broker = memoryBroker();
 * const one = createServer({ backplane: brokerBackplane(broker) });
 * const other = createServer({ backplane: brokerBackplane(broker) });
 */
export function brokerBackplane(broker: Broker, options: BrokerBackplaneOptions = {}): Backplane {
  checkOption(
    typeof broker?.connect === "function",
    "The first argument of brokerBackplane",
    "a broker, such as memoryBroker()",
  );
  checkKeys(options, ["leaseMs"], "brokerBackplane");
  const { leaseMs = 15_000 } = options;
  checkNumber(leaseMs, (ms) => ms >= 100 && ms < 2 ** 31, "leaseMs", "a number of milliseconds, 100 or more");
  return createBackplane(broker, leaseMs, {});
}

/** @internal */
export function createBackplane(broker: Broker, leaseMs: number, limits: TunnelLimits): Backplane {
  const routers = new Map<string, ClusterRouter>();
  const tasks: LeasedTask[] = [];
  let messaging: Messaging;
  let servers: LiveServers;
  let tunnels: Tunnels;

  return {
    "~backplane": true,
    start(host: ClusterHost) {
      checkOption(!messaging, "A backplane", "given to one server only. Make one for each");
      const services = new ClusterServices(host, broker, leaseMs);
      const publisher = new BatchPublisher(services);
      const requests = new ServerRequests(services, publisher);
      messaging = { services, publisher, requests };
      listen(services, serverChannel(host.id), (message, sender) => {
        if (message.head.type === "send") routers.get(message.head.hub)?.deliver(message);
        else requests.receive(message, sender);
      });
      servers = new LiveServers(services, requests);
      tunnels = new Tunnels(services, servers, limits);
      return host.createRelay(tunnels);
    },
    open(hub, local) {
      const router = new ClusterRouter(messaging, hub, local);
      routers.set(hub, router);
      messaging.requests.handlers.set(hub, router);
      return router;
    },
    exclusive(name, task) {
      const leased = new LeasedTask(messaging.services, name, task);
      tasks.push(leased);
      return leased.run;
    },
    async close() {
      const { services, publisher, requests } = messaging;
      tunnels.close();
      const writers = [...routers.values()].map(({ writer }) => writer.close());
      await Promise.all([publisher.drain(), servers.close(), ...writers, ...tasks.map((task) => task.release())]);
      // Replies that waited for presence have only now been sent.
      await publisher.drain();
      requests.rejectAll(localError("CLOSED", "The server closed before the answer came. Await it before close()."));
      await services.broker.close();
    },
  };
}
