// As a namespace, so that an older version, which lacks useSyncExternalStore, gets as far as the version check.
import * as react from "react";
import { createContext, type ReactElement, useContext, useEffect, useMemo } from "react";
import type { State } from "../../client/connection/state.js";
import type { ClientHandlers, HubClient, ServerProxy } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { SentArguments } from "../../contract/infer.js";
import { defaultLogger } from "../../util/logger.js";
import { CONNECTING } from "./facade.js";
import {
  type DocumentOptions,
  type DocumentState,
  feed,
  type ItemsOptions,
  type ItemsState,
  list,
  newest,
  type Open,
  type SubscriptionOptions,
} from "./feeds.js";
import { flush, inNextFrame } from "./frame.js";
import { type HubProviderProps, useProvider } from "./provider.js";
import { useLatest, useStable } from "./stable.js";
import { checkReact } from "./version.js";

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
type Call = (...args: unknown[]) => ReturnType<Open>;

/**
 * Makes a provider and hooks for one contract. Call it once, outside any component. It does not connect.
 *
 * @example
 * export const { HubProvider, useHub, useHubEvent } = createHubContext(chat);
 */
export function createHubContext<C extends Contract>(contract: C): HubHooks<C> {
  checkReact();
  const context = createContext<HubClient<C> | undefined>(undefined);
  context.displayName = contract.name;

  function HubProvider(props: HubProviderProps<C>): ReactElement {
    return useProvider(contract, context, props);
  }

  function useHub(): HubClient<C> {
    const hub = useContext(context);
    if (!hub) throw localError("INVALID_ARGUMENT", `${contract.name}'s hooks need its HubProvider above them.`);
    return hub;
  }

  function useHubState(): State {
    const hub = useHub();
    const store = useMemo(() => {
      // Kept here, since React needs the same object until it is told of a change, and a client need not give that.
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
    useEffect(() => {
      let own = latest.current.handler;
      const run = (args: unknown[]): unknown => {
        // The handler of another name must not get what was queued for this one.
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

  function useFeed(kind: string, name: string, given: readonly unknown[] | null, options: SubscriptionOptions = {}) {
    const hub = useHub();
    const args = useStable(given);
    const latest = useLatest(options);
    const { keep } = options;
    const takesGaps = options.onGap !== undefined;
    const takesInvalid = options.onInvalid !== undefined;
    const store = useMemo(() => {
      const member = contract.server[name];
      if (member?.kind !== kind) throw localError("INVALID_ARGUMENT", `${contract.name} has no ${kind} '${name}'.`);
      const open: Open = (signal) => {
        const padded = Array.from({ length: member.args?.length ?? 0 }, (_, index) => args?.[index]);
        const onGap: SubscriptionOptions["onGap"] = takesGaps ? (gap) => latest.current.onGap?.(gap) : undefined;
        const onInvalid: SubscriptionOptions["onInvalid"] = takesInvalid
          ? (error, value) => latest.current.onInvalid?.(error, value)
          : undefined;
        const { from, retry } = latest.current;
        return (hub.server[name] as unknown as Call)(...padded, { signal, from, retry, onGap, onInvalid });
      };
      return feed<object>(args ? open : undefined, kind === "document" ? newest : () => list(name, keep));
    }, [hub, kind, name, args, keep, takesGaps, takesInvalid, latest]);
    return react.useSyncExternalStore(store.subscribe, store.get, store.getInitial);
  }

  type Given = readonly unknown[] | null;
  const useStream = (name: string, args: Given, options?: ItemsOptions) => useFeed("stream", name, args, options);
  const useSubscription = (name: string, args: Given, options?: SubscriptionOptions) =>
    useFeed("subscription", name, args, options);
  const useDocument = (name: string, args: Given, options?: DocumentOptions) =>
    useFeed("document", name, args, options);

  const hooks = { useHub, useHubState, useHubEvent, useStream, useSubscription, useDocument };
  return { HubProvider, ...hooks } as unknown as HubHooks<C>;
}
