import { type Contract, membersOf } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { EventName, ReceivedArguments, SentArguments } from "../../contract/infer.js";
import { defaultLogger, type Logger } from "../../util/logger.js";
import type { Filter } from "../filters.js";
import type { ServerServices } from "../services.js";
import type { Audience, Call, Clients, DisconnectReason, User } from "../types.js";
import { type ChannelOptions, channel, checkChannelOptions } from "./channel.js";

interface From {
  readonly connectionId: string;
  readonly user: User | undefined;
}

type Received<C extends Contract> = {
  [K in keyof C["server"]]: {
    readonly type: "received";
    readonly method: K;
    readonly args: ReceivedArguments<C["server"][K]>;
  };
}[keyof C["server"]];

/** One element of a hub's source. */
export type HubEvent<C extends Contract = Contract> = From &
  ({ readonly type: "connected" } | Received<C> | { readonly type: "disconnected"; readonly reason: DisconnectReason });

/** What happens on a hub. */
export interface HubSource<C extends Contract = Contract> extends ReadableStream<HubEvent<C>> {
  /** How many elements `overflow` has dropped. */
  readonly dropped: number;
}

/** Who an element of a hub's sink goes to. */
export type Destination =
  "all" | { readonly connection: string } | { readonly group: string } | { readonly user: string };

/** One element for a hub's sink. */
export type Delivery<C extends Contract = Contract> = {
  [K in EventName<C>]: {
    readonly to: Destination;
    readonly event: K;
    readonly args: Readonly<SentArguments<C["client"][K]>>;
  };
}[EventName<C>];

/** What happens to an element that fails. It is left out, and the pipeline goes on. */
export interface ElementOptions<T> {
  /** Default: logs the error. */
  readonly onError?: ((error: unknown, element: T) => unknown) | undefined;
}

/**
 * A stream of a hub's events from now on. `attach` adds the hub's innermost filter, and returns a function to remove
 * it.
 */
export function hubSource(
  attach: (filter: Filter) => () => void,
  services: Pick<ServerServices, "onClosed">,
  options: ChannelOptions = {},
): HubSource {
  // Each connection waits for its own write, so there can be as many waiting as there are connections.
  const { maxWaitingWrites = 1_000_000 } = checkChannelOptions(options);
  const events = channel<HubEvent>({ ...options, maxWaitingWrites });
  const from = (call: Call): From => ({ connectionId: call.connection.id, user: call.user });
  /** The connections that have running calls. One that ends meanwhile is reported after the last of them. */
  const busy = new Map<string, { calls: number; disconnected?: HubEvent }>();
  const detach = attach({
    async onConnected(call, next) {
      await next();
      // Not awaited: the write keeps its place in the channel, and a stalled pipeline must not keep connections from
      // ending.
      void events.write({ type: "connected", ...from(call) });
    },
    async onCall(call, { method, args, kind }, next) {
      const report = () => events.write({ type: "received", method, args, ...from(call) } as HubEvent);
      // A stream may never end, so it is reported when it is called.
      if (kind === "stream") return report().then(next);
      const { id } = call.connection;
      const running = busy.get(id) ?? { calls: 0 };
      busy.set(id, running);
      running.calls++;
      try {
        // Reported only after the handler succeeds, so that a call which it refuses is left out.
        const result = await next();
        await report();
        return result;
      } finally {
        if (--running.calls === 0) {
          busy.delete(id);
          if (running.disconnected) void events.write(running.disconnected);
        }
      }
    },
    onDisconnected(call, { reason }, next) {
      const disconnected: HubEvent = { type: "disconnected", reason, ...from(call) };
      const running = busy.get(call.connection.id);
      if (running) running.disconnected = disconnected;
      else void events.write(disconnected);
      return next();
    },
  });
  const close = (): void => {
    for (const { disconnected } of busy.values()) if (disconnected) void events.write(disconnected);
    events.close();
  };
  events.signal.addEventListener("abort", detach);
  services.onClosed(close, events.signal);
  const source = new ReadableStream<HubEvent>(
    {
      async pull(controller) {
        const { done, value } = await events.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: async () => void (await events.return?.()),
    },
    { highWaterMark: 0 },
  );
  return Object.defineProperty(source, "dropped", { get: () => events.dropped }) as HubSource;
}

/** Sends each element that is written to it. */
export function hubSink(
  contract: Contract,
  clients: Clients,
  logger: Logger,
  options: ElementOptions<Delivery> = {},
): WritableStream<Delivery> {
  const events = membersOf(contract, "client").flatMap(({ kind, key }) => (kind === "event" ? key : []));
  return new WritableStream({
    write: (delivery) =>
      skipOnError(delivery, options, logger, () => {
        const { to, event, args } = delivery as { to: Destination; event: string; args: readonly unknown[] };
        if (!events.includes(event))
          throw localError("INVALID_ARGUMENT", `The contract has no client event '${event}'.`);
        if (!Array.isArray(args)) throw localError("INVALID_ARGUMENT", "A delivery's args must be an array.");
        (audienceOf(clients, to) as Record<string, (...args: unknown[]) => void>)[event]?.(...args);
      }),
  });
}

/**
 * A step of a pipeline that turns each element into another, or into nothing by returning `undefined`.
 * In a plain `TransformStream`, one element that throws would end the pipeline for every client.
 *
 * @example
 * const ids = server.hub(chat).source().pipeThrough(step((event) => event.connectionId));
 */
export function step<In, const Out>(
  convert: (element: In) => Out | undefined | PromiseLike<Out | undefined>,
  options: ElementOptions<In> = {},
): TransformStream<In, Out> {
  return new TransformStream({
    transform: (element, controller) =>
      skipOnError(element, options, defaultLogger, async () => {
        const converted = await convert(element);
        if (converted !== undefined) controller.enqueue(converted);
      }),
  });
}

async function skipOnError<T>(
  element: T,
  { onError }: ElementOptions<T>,
  logger: Logger,
  work: () => unknown,
): Promise<void> {
  try {
    try {
      await work();
    } catch (error) {
      if (!onError) throw error;
      await onError(error, element);
    }
  } catch (err) {
    logger.error({ err }, "An element of a pipeline failed, and was left out.");
  }
}

function audienceOf(clients: Clients, to: Destination): Audience<Contract> {
  if (to === "all") return clients.all;
  if (typeof to === "object" && to !== null) {
    if ("connection" in to) return clients.clients([to.connection]);
    if ("group" in to) return clients.group(to.group);
    if ("user" in to) return clients.user(to.user);
  }
  throw localError("INVALID_ARGUMENT", 'A delivery goes to "all", { connection }, { group } or { user }.');
}
