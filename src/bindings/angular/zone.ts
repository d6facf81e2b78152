import type { NgZone } from "@angular/core";
import type { HubClient } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { mapMembers } from "../../util/objects.js";

type Call = (...args: unknown[]) => unknown;
type Members = Record<string, Call>;

/**
 * Runs a client outside Angular's zone, so that its timers do not keep the application from becoming stable, and its
 * handlers inside, so that they trigger change detection. Without zone.js both are plain calls.
 */
export function withZone<C extends Contract>(client: HubClient<C>, zone: NgZone): HubClient<C> {
  const outside = <A extends unknown[], R>(run: (...args: A) => R) => {
    return (...args: A): R => zone.runOutsideAngular(() => run(...args));
  };
  const inside = <A extends unknown[], R>(run: (...args: A) => R) => {
    // A value that is not a function is passed on unchanged, for the client to refuse.
    return typeof run === "function" ? (...args: A): R => zone.run(() => run(...args)) : run;
  };
  return {
    server: mapMembers(client.server as object as Members, outside),
    on: mapMembers(client.on as object as Members, (add) => (handler: Call) => add(inside(handler))),
    get state() {
      return zone.runOutsideAngular(() => client.state);
    },
    watch: outside((listener) => client.watch(inside(listener))),
    onMissedEvents: (listener) => client.onMissedEvents(inside(listener)),
    start: outside(() => client.start()),
    stop: outside(() => client.stop()),
    close: outside(() => client.close()),
  };
}
