import { type Context, createElement, type ReactElement, type ReactNode, useEffect, useState } from "react";
import type { State } from "../../client/connection/state.js";
import { type ClientOptions, connect } from "../../client/typed/connect.js";
import type { HubClient } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { mapMembers } from "../../util/objects.js";
import { flush } from "./frame.js";
import { useLatest } from "./stable.js";

/** A provider takes one of `url`, `create` and `client`. */
export type HubProviderProps<C extends Contract> = { readonly children?: ReactNode } & (
  | {
      /** Connects on mounting and closes on unmounting. Another URL is another connection. */
      readonly url: string | URL;
      /** Read on connecting, except that the newest `accessToken`, `onConnected` and `handlers` are the ones called. */
      readonly options?: ClientOptions<C> | undefined;
      readonly create?: undefined;
      readonly client?: undefined;
    }
  | {
      /** Makes the client on mounting, which is closed on unmounting. A new function does not make a new client. */
      readonly create: () => HubClient<C>;
      readonly url?: undefined;
      readonly options?: undefined;
      readonly client?: undefined;
    }
  | {
      /** A client that you start and close yourself. */
      readonly client: HubClient<C>;
      readonly url?: undefined;
      readonly options?: undefined;
      readonly create?: undefined;
    }
);

/** The state that server rendering gives, which the browser's first render must match. */
export const CONNECTING: State = { status: "connecting" };

type Latest<C extends Contract> = { readonly current: HubProviderProps<C> };

export function useProvider<C extends Contract>(
  contract: C,
  context: Context<HubClient<C> | undefined>,
  props: HubProviderProps<C>,
): ReactElement {
  if ([props.url, props.create, props.client].filter((given) => given !== undefined).length !== 1) {
    throw localError("INVALID_OPTION", `Give ${contract.name}'s HubProvider exactly one of url, create and client.`);
  }
  const latest = useLatest(props);
  const identity = props.client ?? props.url?.toString();
  // Kept in state, since React may discard a memo, which would drop the connection.
  const [kept, setKept] = useState(() => lazyClient(contract, identity, latest));
  const current = kept.identity === identity ? kept : lazyClient(contract, identity, latest);
  if (current !== kept) setKept(current);
  return createElement(context.Provider, { value: current.hub }, createElement(Retainer, current), props.children);
}

/**
 * Connects in an effect. As the first child, its effect runs before its siblings'. The provider's would run after them.
 */
function Retainer({ retain }: { retain(): () => void }): null {
  useEffect(retain, [retain]);
  return null;
}

/** A client that is made on first use, since React may discard a render, and such a render must not connect. */
function lazyClient<C extends Contract>(contract: C, identity: HubClient<C> | string | undefined, latest: Latest<C>) {
  const borrowed = typeof identity === "object" ? identity : undefined;
  let client = borrowed;
  let mounts = 0;
  let released = false;
  const get = (): HubClient<C> =>
    (client ??=
      typeof identity === "string"
        ? connect(contract, identity, newestOptions(contract, latest))
        : (latest.current.create as () => HubClient<C>)());
  const release = (): void => {
    if (mounts > 0 || borrowed) return;
    // The closed client is kept, so that a late call fails and does not open a connection that nobody would close.
    released = true;
    void client?.close();
  };
  const retain = (): (() => void) => {
    if (released) client = undefined;
    released = false;
    get();
    mounts++;
    return () => {
      mounts--;
      // Deferred, since StrictMode mounts again at once, and the children's clean-ups may still have something to send.
      queueMicrotask(release);
    };
  };
  const forward = (side: "server" | "on", key: string, args: unknown[]): unknown =>
    (get()[side] as object as Record<string, (...args: unknown[]) => unknown>)[key]?.(...args);
  const hub: HubClient<C> = {
    server: mapMembers(contract.server, ({ kind }, key) => (...args: unknown[]) => {
      const result = forward("server", key, args);
      // An answer must not overtake the events that came before it and are waiting for a frame.
      return kind === "method" ? (result as Promise<unknown>).finally(flush) : result;
    }),
    on: mapMembers(contract.client, (_member, key) => (handler: unknown) => forward("on", key, [handler])),
    get state() {
      return (!released && client?.state) || CONNECTING;
    },
    watch: (listener) => get().watch(listener),
    onMissedEvents: (listener) => get().onMissedEvents(listener),
    start: () => get().start(),
    stop: () => get().stop(),
    close: () => get().close(),
  };
  return { identity, retain, hub };
}

/**
 * Options whose functions call those of the latest render. The first render's `accessToken` would give a stale token.
 */
function newestOptions<C extends Contract>(contract: C, latest: Latest<C>): ClientOptions<C> {
  const now = (): ClientOptions<C> => latest.current.options ?? {};
  const options = now();
  const first = options.handlers ?? {};
  const handlers = Object.create(null);
  // A class keeps its handlers on its prototype, and `connect` must still see a name that is not in the contract.
  for (const key of [...Object.keys(contract.client), ...Object.keys(first)]) {
    const handler: unknown = Reflect.get(first, key);
    if (typeof handler !== "function" || handler === Reflect.get({}, key)) continue;
    handlers[key] = (...args: unknown[]): unknown => {
      const owner = now().handlers ?? {};
      return Reflect.get(owner, key)?.apply(owner, args);
    };
  }
  return {
    ...options,
    handlers,
    ...(options.accessToken && { accessToken: () => now().accessToken?.() }),
    onConnected: (hub) => now().onConnected?.(hub),
  };
}
