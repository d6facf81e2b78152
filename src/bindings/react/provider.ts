import { type Context, createElement, type ReactElement, type ReactNode, useEffect, useState } from "react";
import { type ClientOptions, connect } from "../../client/typed/connect.js";
import type { HubClient } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { facade } from "./facade.js";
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
      /** A client that stays yours to start and close. */
      readonly client: HubClient<C>;
      readonly url?: undefined;
      readonly options?: undefined;
      readonly create?: undefined;
    }
);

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
  // State, because React may forget a memo, and a connection is not a cache.
  const [held, setHeld] = useState(() => lease(contract, identity, latest));
  const current = held.identity === identity ? held : lease(contract, identity, latest);
  if (current !== held) setHeld(current);
  return createElement(context.Provider, { value: current.hub }, createElement(Holder, current), props.children);
}

/** A first child, whose effect runs before those of the others. The provider's own would run after them. */
function Holder({ hold }: { hold(): () => void }): null {
  useEffect(hold, [hold]);
  return null;
}

function lease<C extends Contract>(contract: C, identity: HubClient<C> | string | undefined, latest: Latest<C>) {
  const borrowed = typeof identity === "object" ? identity : undefined;
  let client = borrowed;
  let holders = 0;
  let released = false;
  const get = (): HubClient<C> =>
    (client ??=
      typeof identity === "string"
        ? connect(contract, identity, newestOptions(contract, latest))
        : (latest.current.create as () => HubClient<C>)());
  const release = (): void => {
    if (holders > 0 || borrowed) return;
    // The closed client is kept, so that a late call fails and does not open a connection that nobody would close.
    released = true;
    void client?.close();
  };
  const hold = (): (() => void) => {
    if (released) client = undefined;
    released = false;
    get();
    holders++;
    return () => {
      holders--;
      // Later: StrictMode mounts again at once, and the children's clean-ups may still have something to send.
      queueMicrotask(release);
    };
  };
  return { identity, hold, hub: facade(contract, { peek: () => (released ? undefined : client), get }) };
}

/** A function written inline sees the state of one render, and a token from the first would expire. */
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
