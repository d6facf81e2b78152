import type { Run, Store } from "../../topics/store/store.js";

export const STORE = "store";

/** What a worker's store asks of the supervisor. */
export interface StoreCalls extends Pick<Store, "append" | "read"> {
  /** Does nothing more for a topic that the worker listens to already. */
  listen(topic: string): Promise<void>;
  unlisten(topic: string): void;
  /** Stops listening to every other topic. */
  keepOnly(topics: readonly string[]): void;
}

export interface StoreEvents {
  appended(topic: string, run: Run | undefined): void;
}
