import { localError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import type { State } from "./state.js";

/** A connection's state, and those who watch it. */
export class WatchedState {
  value: State = { status: "stopped" };
  readonly #watchers = new Set<(state: State) => void>();
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** Calls the listener now and on every change. Returns the way to stop. */
  watch(listener: (state: State) => void): () => void {
    const watcher = (state: State): void => listener(state);
    this.#watchers.add(watcher);
    watcher(this.value);
    return () => void this.#watchers.delete(watcher);
  }

  /** Resolves once connected, and rejects if the attempts end any other way. */
  connected(): Promise<void> {
    return new Promise((resolve, reject) => {
      const watcher = (state: State): void => {
        if (state.status.endsWith("ing")) return;
        this.#watchers.delete(watcher);
        if (state.status === "connected") resolve();
        else reject(("error" in state && state.error) || closedError());
      };
      this.#watchers.add(watcher);
      watcher(this.value);
    });
  }

  /** `first` runs once the state can be read, before any watcher is told. */
  set(state: State, first?: () => void): void {
    this.value = state;
    first?.();
    for (const watcher of [...this.#watchers]) {
      try {
        // A watcher may stop or start the client, and the others must not then be told of the older state last.
        if (this.value === state) watcher(state);
      } catch (err) {
        this.#logger.error({ err }, "A watcher failed.");
      }
    }
  }
}

export function closedError(): Error {
  return localError("CLOSED", "The client was stopped or closed.");
}
