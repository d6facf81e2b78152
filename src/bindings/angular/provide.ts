import {
  DestroyRef,
  type EnvironmentProviders,
  InjectionToken,
  inject,
  makeEnvironmentProviders,
  NgZone,
  PLATFORM_ID,
  VERSION,
} from "@angular/core";
import { type ClientOptions, connect } from "../../client/typed/connect.js";
import type { HubClient } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { checkPeer } from "../../contract/peer-version.js";
import { withZone } from "./zone.js";

/** A hub's URL with the options of `connect`, or a function that makes any client and may call `inject`. */
export type ClientSource<C extends Contract> =
  [url: string | URL, options?: ClientOptions<C>] | [makeClient: () => HubClient<C>];

/** This covers NgRx too, since each of its major versions installs only beside the same one of Angular. */
export function checkAngular(entry = "hubwire/angular"): void {
  checkPeer(Number(VERSION.major) >= 20, entry, "Angular 20", VERSION.full);
}

const tokens = new WeakMap<Contract, InjectionToken<unknown>>();

function tokenOf<C extends Contract>(contract: C): InjectionToken<HubClient<C>> {
  if (!tokens.has(contract)) tokens.set(contract, new InjectionToken(`${contract.name} hub`));
  return tokens.get(contract) as InjectionToken<HubClient<C>>;
}

/**
 * Provides a hub's client. It is made when it is first injected, and closed with the injector.
 *
 * @example
 * const providers = [provideHub(chat, "/chat", { accessToken })];
 */
export function provideHub<C extends Contract>(contract: C, ...source: NoInfer<ClientSource<C>>): EnvironmentProviders {
  checkAngular();
  const useFactory = (): HubClient<C> => {
    if (isServer()) return serverSideClient(contract);
    const [from, options] = source;
    const zone = inject(NgZone);
    const client = zone.runOutsideAngular(() =>
      typeof from === "function" ? from() : connect(contract, from, options),
    );
    const hub = withZone(client, zone);
    inject(DestroyRef).onDestroy(() => void hub.close());
    return hub;
  };
  return makeEnvironmentProviders([{ provide: tokenOf(contract), useFactory }]);
}

/**
 * Gives the client that was provided for this contract.
 *
 * @example
 * const hub = injectHub(chat);
 */
export function injectHub<C extends Contract>(contract: C): HubClient<C> {
  const hub = inject(tokenOf(contract), { optional: true });
  if (hub) return hub;
  const fix = "Add provideHub, with this same contract object, to the application's or the route's providers.";
  throw localError("NOT_FOUND", `The ${contract.name} hub is not provided. ${fix}`);
}

export function isServer(): boolean {
  return inject(PLATFORM_ID, { optional: true }) === "server";
}

/**
 * The client for server rendering. It is already closed, so that a call fails at once and does not hold up the render.
 */
function serverSideClient<C extends Contract>(contract: C): HubClient<C> {
  const closed = connect(contract, "http://unused.invalid", { autoStart: false });
  void closed.close();
  const state = { status: "stopped" } as const;
  return {
    ...closed,
    state,
    watch(listener) {
      listener(state);
      return () => {};
    },
    start: async () => {},
  };
}
