import type { NgZone } from "@angular/core";
import type { HubClient } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";

type Call = (...args: unknown[]) => unknown;

/**
 * Runs a client outside Angular's zone, where its timers would keep the application unstable for ever, and its
 * handlers inside, where they cause change detection. Without zone.js both are plain calls.
 */
export function zoned<C extends Contract>(client: HubClient<C>, zone: NgZone): HubClient<C> {
  const outside = <A extends unknown[], R>(run: (...args: A) => R) => {
    return (...args: A): R => zone.runOutsideAngular(() => run(...args));
  };
  const inside = <A extends unknown[], R>(run: (...args: A) => R) => {
    // Anything else is left for the client to refuse.
    return typeof run === "function" ? (...args: A): R => zone.run(() => run(...args)) : run;
  };
  return {
    server: wrapEach(client.server, outside),
    on: wrapEach(client.on, (add) => (handler) => add(inside(handler as Call))),
    get state() {
      return zone.runOutsideAngular(() => client.state);
    },
    watch: outside((listener) => client.watch(inside(listener))),
    start: outside(() => client.start()),
    stop: outside(() => client.stop()),
    close: outside(() => client.close()),
  };
}

function wrapEach<T extends object>(members: T, wrap: (member: Call) => Call): T {
  const wrapped = Object.create(null);
  for (const [key, member] of Object.entries(members)) wrapped[key] = wrap(member);
  return wrapped;
}
