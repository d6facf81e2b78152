import { localError } from "../contract/errors.js";
import { checkKeys, checkNumber, checkOption } from "../contract/option-checks.js";
import type { Backplane } from "../hub/routing/router.js";
import { unref } from "../util/timer.js";
import { Addresses } from "./addresses.js";
import type { Broker } from "./broker.js";
import { LeasedTask } from "./leased-task.js";
import { LiveServers } from "./live-servers.js";
import { BatchPublisher } from "./messages/batch-publisher.js";
import { serverChannel } from "./messages/envelope.js";
import { ServerRequests } from "./messages/requests.js";
import { ClusterRelay, type RelayHost } from "./relay/relay.js";
import { History } from "./replay/history.js";
import { type Receive, Receiver } from "./replay/receiver.js";
import { ClusterRouter, type Messaging } from "./router.js";
import { ClusterServices, type ClusterSettings } from "./services.js";

/** The options of `brokerBackplane`. */
export interface BrokerBackplaneOptions {
  /** Within this time a dead server's connections leave presence, and its tasks are free to move. Default: 15 s. */
  readonly leaseMs?: number | undefined;
  /** How long a server keeps what it has sent, for those that miss it in an outage. Default: 10 s. */
  readonly replayMs?: number | undefined;
  /** The most that it keeps for that. Default: 16 MiB. */
  readonly replayBytes?: number | undefined;
}

/** @internal */
export const BACKPLANE_OPTIONS = ["leaseMs", "replayMs", "replayBytes"];

const SWEEP_EVERY_MS = 1000;
/** The gaps that one outage leaves in the messages of several servers are reported as one. */
const GAP_DELAY_MS = 100;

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
  checkKeys(options, BACKPLANE_OPTIONS, "brokerBackplane");
  const { leaseMs = 15_000, replayMs = 10_000, replayBytes = 16 * 1024 * 1024 } = options;
  checkNumber(leaseMs, (ms) => ms >= 100 && ms < 2 ** 31, "leaseMs", "a number of milliseconds, 100 or more");
  checkNumber(replayMs, (ms) => ms >= 0 && ms < 2 ** 31, "replayMs", "a number of milliseconds, 0 or more");
  checkNumber(replayBytes, (n) => n >= 0 && n < Infinity, "replayBytes", "a number of bytes, 0 or more");
  return createBackplane(broker, { leaseMs, replayMs, replayBytes });
}

/** @internal */
export function createBackplane(broker: Broker, settings: ClusterSettings, maxRelayed?: number): Backplane {
  const routers = new Map<string, ClusterRouter>();
  const tasks: LeasedTask[] = [];
  let messaging: Messaging;
  let history: History;
  let servers: LiveServers;
  let relay: ClusterRelay;
  let sweeps: ReturnType<typeof setInterval>;
  let gapTimer: ReturnType<typeof setTimeout> | undefined;
  let resyncTimer: ReturnType<typeof setTimeout> | undefined;

  const receive: Receive = (message, sender, sentAt) => {
    const { head, bodies } = message;
    if (head.type === "send") routers.get(head.hub)?.deliver(message, sender, sentAt);
    else if (head.type === "relay") relay.receive(head, bodies, sender);
    else messaging.requests.receive(message, sender);
  };

  /** A broker that drops events drops those of presence too. Listing a table is costly, so it is done only now and then. */
  function resyncPresence(): void {
    resyncTimer = undefined;
    for (const router of routers.values()) router.resyncPresence();
  }

  function reportGap(): void {
    gapTimer = undefined;
    const fix = `Check on ${broker.name}, or raise replayMs and replayBytes.`;
    messaging.services.warn({}, `Events from another server may have been lost, and cannot be sent again. ${fix}`);
    for (const router of routers.values()) router.missedEvents();
  }

  return {
    "~backplane": true,
    start(host: RelayHost) {
      checkOption(!messaging, "A backplane", "given to one server only. Make one for each");
      const services = new ClusterServices(host, broker, settings);
      history = new History(services);
      const publisher = new BatchPublisher(services, history);
      const requests = new ServerRequests(services, publisher);
      const receiver = new Receiver(services, history);
      const addresses = new Addresses(services, (channel) => receiver.listen(channel, receive));
      messaging = { services, publisher, requests, receiver, addresses };
      servers = new LiveServers(services, requests, receiver.listen(serverChannel(host.id), receive).ready);
      servers.watch({ servers: () => receiver.silent(), gone: (server) => receiver.markGone(server) });
      relay = new ClusterRelay(host, messaging, servers, maxRelayed);
      services.onGap(() => (gapTimer ??= unref(setTimeout(reportGap, GAP_DELAY_MS))));
      services.onDropped = () => (resyncTimer ??= unref(setTimeout(resyncPresence, services.renewMs)));
      sweeps = unref(
        setInterval(() => [addresses, receiver, relay].forEach((part) => void part.sweep()), SWEEP_EVERY_MS),
      );
      return relay;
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
      services.closed = true;
      clearInterval(sweeps);
      clearTimeout(gapTimer);
      clearTimeout(resyncTimer);
      const writers = [relay, ...[...routers.values()].map(({ writer }) => writer)].map((part) => part.close());
      await Promise.all([publisher.drain(), servers.close(), ...writers, ...tasks.map((task) => task.release())]);
      // Replies that waited for presence have only now been sent.
      await publisher.drain();
      await history.close();
      requests.rejectAll(localError("CLOSED", "The server closed before the answer came. Await it before close()."));
      await services.broker.close();
    },
  };
}
