import { Connection } from "../../client/connection/connection.js";
import { withDefaults } from "../../client/options.js";
import { type ClientOptions, typedClient, withControl } from "../../client/typed/connect.js";
import { type DynamicClient, type DynamicOptions, untypedClient } from "../../client/typed/dynamic.js";
import type { HubClient } from "../../client/typed/types.js";
import { type Contract, membersOf } from "../../contract/contract.js";
import type { DynamicContract } from "../../contract/dynamic.js";
import { localError } from "../../contract/errors.js";
import type { EventName, ReceivedArguments } from "../../contract/infer.js";
import type { HubPath } from "../../hub/hub-path.js";
import type { User } from "../../hub/types.js";
import { defaultLogger } from "../../util/logger.js";
import { AsyncQueue } from "../../util/queue.js";
import { MemoryNetwork } from "./memory.js";

/** The arguments of each event, by its name. */
type Events<C extends Contract> = C extends DynamicContract
  ? Record<string, unknown[]>
  : { [K in EventName<C>]: ReceivedArguments<C["client"][K]> };

interface Probes<Events> {
  /** The id of its latest connection. */
  readonly connectionId: string;
  /** The arguments of the oldest such event that `next` has not yet given, once there is one. */
  next<K extends keyof Events>(event: K): Promise<Events[K]>;
  /** The arguments of every such event so far. */
  received<K extends keyof Events>(event: K): Events[K][];
  /** Cuts the link until `restore`. The connection then resumes, unless `resume` is `false`. */
  drop(options?: { readonly resume?: boolean | undefined }): void;
  /** Resolves when the client is connected again. */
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

/** Taken before a test can fake them. */
const { setTimeout: setRealTimeout, clearTimeout: clearRealTimeout } = globalThis;
const PATIENCE_MS = 5000;

/** An event may come from a periodic task, whose timer would not keep node:test from giving up on the test. */
function awaited<T>(event: Promise<T>): Promise<T> {
  const timer = setRealTimeout(() => {}, PATIENCE_MS);
  return event.finally(() => clearRealTimeout(timer));
}

/** The events that a client has been sent. */
class EventLog {
  readonly #byName = new Map<string, { all: unknown[]; unread: AsyncQueue<unknown> }>();
  #ended: Error | undefined;

  of(name: string): { all: unknown[]; unread: AsyncQueue<unknown> } {
    const log = this.#byName.get(name) ?? { all: [], unread: new AsyncQueue() };
    this.#byName.set(name, log);
    if (this.#ended) log.unread.end(this.#ended);
    return log;
  }

  add(name: string, args: unknown[]): void {
    const { all, unread } = this.of(name);
    all.push(args);
    unread.push(args);
  }

  end(error: Error): void {
    this.#ended = error;
    for (const { unread } of this.#byName.values()) unread.end(error);
  }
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
    // A refusal is often what a test is after, and it gets the error itself.
    logger: { ...defaultLogger, warn() {} },
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  });
  const connection = new Connection(network.dial, settings);
  const prefix = path.hubs.find(({ name }) => name === contract.name)?.prefix ?? "";
  const members = membersOf(contract, "client");
  const isDynamic = members.some((member) => member.anyName);
  const events = members.filter((member) => member.kind === "event").map((member) => member.key);
  const log = new EventLog();

  let client: object;
  if (isDynamic) {
    const untyped = untypedClient(prefix, connection, options);
    untyped.onAny((name, ...args) => log.add(name, args));
    client = untyped;
  } else {
    const typed = typedClient<Contract>(contract, prefix, connection, options);
    for (const name of events) typed.on[name]?.((...args: unknown[]) => log.add(name, args));
    client = typed;
  }

  let connectionId = "";
  connection.watch((state) => {
    if (state.status === "connected") connectionId = state.connectionId as string;
    if (state.status === "closed" || state.status === "stopped") network.leave();
    if (state.status !== "closed") return;
    log.end(localError("CLOSED", `The client closed before the event came. ${state.error?.message ?? ""}`.trim()));
  });
  const checked = (name: string): string => {
    if (isDynamic || events.includes(name)) return name;
    throw localError("INVALID_ARGUMENT", `${contract.name} has no client event '${name}'.`);
  };
  const probes: Probes<Record<string, unknown>> = {
    get connectionId() {
      return connectionId;
    },
    next: async (name) => (await awaited(log.of(checked(name)).unread.next())).value,
    received: (name) => [...log.of(checked(name)).all],
    drop: ({ resume = true } = {}) => network.drop(!resume),
    restore() {
      network.restore();
      return connection.start();
    },
  };
  return Object.defineProperties(
    withControl(client, connection),
    Object.getOwnPropertyDescriptors(probes),
  ) as TestClient<C>;
}
