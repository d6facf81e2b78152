import { Connection } from "../../client/connection/connection.js";
import { withDefaults } from "../../client/options.js";
import { type ClientOptions, typedClient } from "../../client/typed/connect.js";
import { type DynamicClient, type DynamicOptions, untypedClient } from "../../client/typed/dynamic.js";
import type { HubClient } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { type DynamicContract, isDynamic } from "../../contract/dynamic.js";
import { localError } from "../../contract/errors.js";
import type { EventName, ReceivedArguments } from "../../contract/infer.js";
import type { HubPath } from "../../hub/hub-path.js";
import type { User } from "../../hub/types.js";
import { defaultLogger } from "../../util/logger.js";
import { AsyncQueue } from "../../util/queue.js";
import { MemoryNetwork } from "./memory-network.js";

/** The arguments of each event, by its name. */
type Events<C extends Contract> = C extends DynamicContract
  ? Record<string, unknown[]>
  : { [K in EventName<C>]: ReceivedArguments<C["client"][K]> };

interface Probes<Events> {
  /** The id of its latest connection. */
  readonly connectionId: string;
  /**
   * Resolves with the arguments of the oldest such event that `next` has not yet returned.
   * @example const [{ text }] = await ann.next("message");
   */
  next<K extends keyof Events>(event: K): Promise<Events[K]>;
  /**
   * The arguments of every such event so far.
   * @example const count = ann.received("message").length;
   */
  received<K extends keyof Events>(event: K): Events[K][];
  /**
   * Cuts the link until `restore`. The connection then resumes, unless `resume` is `false`.
   * @example ann.drop({ resume: false });
   */
  drop(options?: { readonly resume?: boolean | undefined }): void;
  /**
   * Ends a `drop`, and resolves when the client is connected again.
   * @example await ann.restore();
   */
  restore(): Promise<void>;
}

/** A real client on a link in memory, which remembers the events that it is sent. */
export type TestClient<C extends Contract = Contract> = (C extends DynamicContract ? DynamicClient : HubClient<C>) &
  Probes<Events<C>>;

type OfNetworks = "autoStart" | "transports" | "skipNegotiation" | "accessToken" | "credentials" | "statefulReconnect";

/** The options of a test client. */
export type TestClientOptions<C extends Contract = Contract> = Omit<
  C extends DynamicContract ? DynamicOptions : ClientOptions<C>,
  OfNetworks
> & {
  /** Who it is. The server's `authenticate` is not run, but all rules are. */
  readonly user?: User | undefined;
};

/** The real timers, saved before a test can fake them. */
const { setTimeout: setRealTimeout, clearTimeout: clearRealTimeout } = globalThis;
const KEEP_ALIVE_MS = 5000;

/**
 * Keeps Node running while a test awaits an event. It may come from a periodic task, whose timer is unref'ed, and
 * node:test fails a test once Node would exit.
 */
function keepingNodeAlive<T>(event: Promise<T>): Promise<T> {
  const timer = setRealTimeout(() => {}, KEEP_ALIVE_MS);
  return event.finally(() => clearRealTimeout(timer));
}

export function testClient<C extends Contract>(
  contract: C,
  path: HubPath,
  given: TestClientOptions<C> | undefined,
): TestClient<C> {
  const { user, ...options } = (given ?? {}) as ClientOptions & DynamicOptions & { user?: User };
  const network = new MemoryNetwork(path, { user, headers: options.headers, query: options.query });
  const settings = withDefaults({
    // Nothing here may depend on a timer, since a test may stop the clock or move it on by an hour.
    keepAliveMs: Number.POSITIVE_INFINITY,
    serverTimeoutMs: Number.POSITIVE_INFINITY,
    connectTimeoutMs: Number.POSITIVE_INFINITY,
    retry: [0, 0, 0],
    // No warnings: a test often expects a refusal, and gets the error itself.
    logger: { ...defaultLogger, warn() {} },
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  });
  const connection = new Connection(network.negotiate, settings);
  const prefix = path.hubs.find(({ name }) => name === contract.name)?.prefix ?? "";
  const events = Object.keys(contract.client).filter((key) => contract.client[key]?.kind === "event");
  const logs = new Map<string, { all: unknown[]; unread: AsyncQueue<unknown> }>();
  let closedError: Error | undefined;
  const logOf = (name: string) => {
    if (!isDynamic(contract) && !events.includes(name)) {
      throw localError("INVALID_ARGUMENT", `${contract.name} has no client event '${name}'.`);
    }
    const log = logs.get(name) ?? { all: [], unread: new AsyncQueue() };
    logs.set(name, log);
    if (closedError) log.unread.end(closedError);
    return log;
  };
  const record = (name: string, ...args: unknown[]): void => {
    const { all, unread } = logOf(name);
    all.push(args);
    unread.push(args);
  };

  const client = isDynamic(contract)
    ? untypedClient(prefix, connection, options)
    : typedClient<Contract>(contract, prefix, connection, options);
  if ("onAny" in client) client.onAny(record);
  else for (const name of events) client.on[name]?.((...args: unknown[]) => record(name, ...args));
  // The connection also enters the path's other modules, whose notices are not for this client.
  client.onMissedEvents = (listener) => connection.onMissedEvents((name) => name === contract.name && listener(name));

  let connectionId = "";
  connection.watch((state) => {
    if (state.status === "connected") connectionId = state.connectionId as string;
    if (state.status === "closed" || state.status === "stopped") network.clientClosing();
    if (state.status !== "closed") return;
    closedError = localError("CLOSED", `The client closed before the event came. ${state.error?.message ?? ""}`.trim());
    for (const { unread } of logs.values()) unread.end(closedError);
  });
  const probes: Probes<Record<string, unknown>> = {
    get connectionId() {
      return connectionId;
    },
    next: async (name) => (await keepingNodeAlive(logOf(name).unread.next())).value,
    received: (name) => [...logOf(name).all],
    drop: ({ resume = true } = {}) => network.drop(!resume),
    restore() {
      network.restore();
      return connection.start();
    },
  };
  return Object.defineProperties(client, Object.getOwnPropertyDescriptors(probes)) as TestClient<C>;
}
