import { CallScope } from "../calls/call-scope.js";
import type { Caller } from "../calls/caller.js";
import type { MountedHub } from "../mounted-hub.js";

/** Runs the hubs' `onMissedEvents` hooks for one connection. */
export class MissedEventsHook {
  readonly #caller: Caller;
  readonly #running = new Map<MountedHub, { readonly scope: CallScope; again: boolean }>();

  constructor(caller: Caller) {
    this.#caller = caller;
  }

  /** A hub's runs never overlap, or the state that an older run has read could be sent after a newer one's. */
  async run(hub: MountedHub): Promise<void> {
    const running = this.#running.get(hub);
    if (running) {
      running.again = true;
      return;
    }
    const { id, services } = this.#caller;
    const run = { scope: new CallScope(this.#caller, hub), again: true };
    this.#running.set(hub, run);
    while (run.again && !run.scope.aborted) {
      run.again = false;
      try {
        await hub.options.onMissedEvents?.(run.scope.call);
      } catch (err) {
        const level = run.scope.aborted ? "debug" : "error";
        services.logger[level]({ err, hub: hub.name, connectionId: id }, "An onMissedEvents hook failed.");
      }
    }
    this.#running.delete(hub);
  }

  abort(reason: Error): void {
    for (const { scope } of this.#running.values()) scope.abort(reason);
  }
}
