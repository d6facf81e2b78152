import type { State } from "../../client/connection/state.js";
import type { HubClient } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { flush } from "./frame.js";

/** What a server renders, and so what a browser must render first. */
export const CONNECTING: State = { status: "connecting" };

/** Where a provider's client comes from. */
export interface Source<C extends Contract> {
  /** The client, if it has been made. */
  peek(): HubClient<C> | undefined;
  /** The client, made now if need be. */
  get(): HubClient<C>;
}

type Members = Record<string, (...args: unknown[]) => unknown>;

/** Stands for a client that may not exist yet, since a render can be thrown away and must not connect. */
export function facade<C extends Contract>(contract: C, source: Source<C>): HubClient<C> {
  const forward = (side: "server" | "on", key: string, args: unknown[]): unknown =>
    (source.get()[side] as unknown as Members)[key]?.(...args);
  const server: Members = Object.create(null);
  for (const [key, { kind }] of Object.entries(contract.server)) {
    server[key] = (...args) => {
      const result = forward("server", key, args);
      // An answer must not overtake the events that came before it, and are waiting for a frame.
      return kind === "method" ? (result as Promise<unknown>).finally(flush) : result;
    };
  }
  const on: Members = Object.create(null);
  for (const key of Object.keys(contract.client)) on[key] = (...args) => forward("on", key, args);
  return {
    server: server as unknown as HubClient<C>["server"],
    on: on as unknown as HubClient<C>["on"],
    get state() {
      return source.peek()?.state ?? CONNECTING;
    },
    watch: (listener) => source.get().watch(listener),
    start: () => source.get().start(),
    stop: () => source.get().stop(),
    close: () => source.get().close(),
  };
}
