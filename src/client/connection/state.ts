import type { TransportName } from "../../protocol/negotiation.js";

/** The state of a client's connection. */
export type State =
  /** Not started, or stopped. Calls wait. */
  | { readonly status: "stopped" }
  /** Has not been connected since it started. `error` is why the last attempt failed. */
  | { readonly status: "connecting"; readonly error?: Error }
  | { readonly status: "connected"; readonly connectionId: string | undefined; readonly transport: TransportName }
  /** While `resuming`, the server still holds the connection, with its groups and streams. */
  | { readonly status: "reconnecting"; readonly error: Error; readonly resuming: boolean }
  /** Closed, refused, or out of retries. Calls fail at once. */
  | { readonly status: "closed"; readonly error?: Error };

/** Starts, stops and watches a connection. */
export interface ClientControl {
  readonly state: State;
  /**
   * Calls the listener now and on every change. Returns a function that removes it.
   * @example hub.watch(({ status }) => show(status));
   */
  watch(listener: (state: State) => void): () => void;
  /**
   * Calls the listener, with the hub's name, when the server reports that events for this client may have been lost.
   * Returns a function that removes it.
   * @example hub.onMissedEvents(() => show("Some updates were lost. Loading them again."));
   */
  onMissedEvents(listener: (hubName: string) => unknown): () => void;
  /**
   * Resolves once connected, and rejects if the client gives up. It also works after `stop` and after a refusal.
   * @example await hub.start();
   */
  start(): Promise<void>;
  /**
   * Disconnects, keeping handlers and subscriptions. Calls that are waiting reject with `CLOSED`.
   * @example addEventListener("pagehide", () => hub.stop());
   */
  stop(): Promise<void>;
  /**
   * Disconnects permanently. Later calls reject with `CLOSED`.
   * @example await hub.close();
   */
  close(): Promise<void>;
}
