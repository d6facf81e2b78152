import type { ReactElement } from "react";
// A namespace import: a named one that an older version lacks would fail before the version check can explain it.
import * as react from "react";
import type { State } from "../../client/connection/state.js";
import type { ClientHandlers, HubClient, ServerProxy } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { SentArguments } from "../../contract/infer.js";
import { checkPeer } from "../../contract/peer-version.js";
import type { SubscribeOptions } from "../../contract/position.js";
import { defaultLogger } from "../../util/logger.js";
import { flush, inNextFrame } from "./frame.js";
import { CONNECTING, type HubProviderProps, useProvider } from "./provider.js";
import { useLatest, useStable } from "./stable.js";
import type { DocumentOptions, DocumentState, ItemsOptions, ItemsState, SubscriptionOptions } from "./stream-store.js";
import { collectItems, collectNewest, type OpenStream, streamStore } from "./stream-store.js";

type Named<C extends Contract, Kind> = {
  [K in keyof C["server"]]: C["server"][K] extends { kind: Kind } ? K : never;
}[keyof C["server"]];
type Args<C extends Contract, K extends keyof C["server"]> = Readonly<SentArguments<C["server"][K]>> | null;
type Item<C extends Contract, K extends keyof C["server"]> =
  ReturnType<ServerProxy<C>[K]> extends AsyncIterable<infer T> ? T : never;

/** A provider and the hooks that read it. A hook whose arguments are `null` makes no call. */
export interface HubHooks<C extends Contract> {
  /**
   * Gives the components inside it one client.
   * @example <HubProvider url="/chat"><Room /></HubProvider>
   */
  readonly HubProvider: (props: HubProviderProps<C>) => ReactElement;
  /**
   * The client, to use in handlers and effects. It does not render again when the state changes.
   * @example const { server } = useHub();
   */
  readonly useHub: () => HubClient<C>;
  /**
   * The connection's state.
   * @example const { status } = useHubState();
   */
  readonly useHubState: () => State;
  /**
   * Handles an event, or answers a method, while mounted. The handler may be written inline.
   * @example useHubEvent("message", ({ text }) => toast(text));
   */
  readonly useHubEvent: <K extends keyof C["client"]>(name: K, handler: ClientHandlers<C>[K]) => void;
  /**
   * Calls the listener, while mounted, when events for this client may have been lost. It may be written inline.
   * @example useMissedEvents(() => toast("Some updates were lost. Loading them again."));
   */
  readonly useMissedEvents: (listener: () => unknown) => void;
  /**
   * The items of a stream, which is cancelled on unmounting and called again when the arguments change.
   * @example const { items, status } = useStream("count", [10]);
   */
  readonly useStream: <K extends Named<C, "stream">>(
    name: K,
    args: Args<C, K>,
    options?: ItemsOptions,
  ) => ItemsState<Item<C, K>>;
  /**
   * The values of a subscription, which continues across reconnects.
   * @example const { items } = useSubscription("history", ["lobby"], { keep: 100 });
   */
  readonly useSubscription: <K extends Named<C, "subscription">>(
    name: K,
    args: Args<C, K>,
    options?: SubscriptionOptions,
  ) => ItemsState<Item<C, K>>;
  /**
   * The newest state of a live document.
   * @example const { value } = useDocument("board", []);
   */
  readonly useDocument: <K extends Named<C, "document">>(
    name: K,
    args: Args<C, K>,
    options?: DocumentOptions,
  ) => DocumentState<Item<C, K>>;
}

type Handler = (...args: unknown[]) => unknown;
type Call = (...args: unknown[]) => ReturnType<OpenStream>;

/**
 * Makes a provider and hooks for one contract. Call it once, outside any component. It does not connect.
 *
 * @example
 * export const { HubProvider, useHub, useHubEvent } = createHubContext(chat);
 */
export function createHubContext<C extends Contract>(contract: C): HubHooks<C> {
  // The experimental builds are version 0.0.0, and newer than any release.
  const { version } = react;
  checkPeer(Number.parseInt(version, 10) >= 18 || version.startsWith("0.0.0-"), "hubwire/react", "React 18", version);
  const context = react.createContext<HubClient<C> | undefined>(undefined);
  context.displayName = contract.name;

  function HubProvider(props: HubProviderProps<C>): ReactElement {
    return useProvider(contract, context, props);
  }

  function useHub(): HubClient<C> {
    const hub = react.useContext(context);
    if (!hub) throw localError("INVALID_ARGUMENT", `${contract.name}'s hooks need its HubProvider above them.`);
    return hub;
  }

  function useHubState(): State {
    const hub = useHub();
    const store = react.useMemo(() => {
      // Cached, since React needs the same object until it is told of a change, and `hub.state` may make a new one.
      let state = hub.state;
      const subscribe = (changed: () => void) =>
        hub.watch((next) => {
          state = next;
          changed();
        });
      return { subscribe, get: () => state };
    }, [hub]);
    return react.useSyncExternalStore(store.subscribe, store.get, () => CONNECTING);
  }

  function useHubEvent(name: string, handler: Handler): void {
    const hub = useHub();
    const latest = useLatest({ name, handler });
    const kind = contract.client[name]?.kind;
    if (!kind) throw localError("INVALID_ARGUMENT", `${contract.name} has no client member '${name}'.`);
    react.useEffect(() => {
      let own = latest.current.handler;
      const run = (args: unknown[]): unknown => {
        // If the name has changed, events that were queued under the old name go to the old handler.
        if (latest.current.name === name) own = latest.current.handler;
        return own(...args);
      };
      const report = (err: unknown): void => defaultLogger.error({ err }, `A handler of '${name}' failed.`);
      const stop = (hub.on[name] as unknown as (handler: Handler) => () => void)((...args) => {
        if (kind === "event") return inNextFrame(() => void (async () => run(args))().catch(report));
        flush();
        return run(args);
      });
      return () => {
        stop();
        flush();
      };
    }, [hub, name, kind, latest]);
  }

  function useMissedEvents(listener: () => unknown): void {
    const hub = useHub();
    const latest = useLatest(listener);
    react.useEffect(
      () =>
        hub.onMissedEvents(() => {
          // Earlier events that wait for a frame must not be applied on top of the state that the listener fetches.
          flush();
          return latest.current();
        }),
      [hub, latest],
    );
  }

  function useStreamOf(
    kind: string,
    name: string,
    given: readonly unknown[] | null,
    options: SubscriptionOptions = {},
  ) {
    const hub = useHub();
    const args = useStable(given);
    const latest = useLatest(options);
    const { keep } = options;
    const takesGaps = options.onGap !== undefined;
    const takesInvalid = options.onInvalid !== undefined;
    const store = react.useMemo(() => {
      const member = contract.server[name];
      if (member?.kind !== kind) throw localError("INVALID_ARGUMENT", `${contract.name} has no ${kind} '${name}'.`);
      const open: OpenStream = (signal) => {
        const padded = Array.from({ length: member.args?.length ?? 0 }, (_, index) => args?.[index]);
        const { from, retry } = latest.current;
        const passed: SubscribeOptions = {
          onGap: takesGaps ? (gap) => latest.current.onGap?.(gap) : undefined,
          onInvalid: takesInvalid ? (error, value) => latest.current.onInvalid?.(error, value) : undefined,
        };
        return (hub.server[name] as unknown as Call)(...padded, { signal, from, retry, ...passed });
      };
      return streamStore<object>(
        args ? open : undefined,
        kind === "document" ? collectNewest : () => collectItems(name, keep),
      );
    }, [hub, kind, name, args, keep, takesGaps, takesInvalid, latest]);
    return react.useSyncExternalStore(store.subscribe, store.get, store.getInitial);
  }

  const [useStream, useSubscription, useDocument] = ["stream", "subscription", "document"].map((kind) =>
    useStreamOf.bind(null, kind),
  );
  const hooks = { useHub, useHubState, useHubEvent, useMissedEvents, useStream, useSubscription, useDocument };
  return { HubProvider, ...hooks } as unknown as HubHooks<C>;
}
