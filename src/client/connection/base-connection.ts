import { localError } from "../../contract/errors.js";
import { startTimer } from "../../util/timer.js";
import type { Settings } from "../options.js";
import type { Observer, OutgoingCall } from "./client-connection.js";
import type { State } from "./state.js";
import { WaitingCalls } from "./waiting-calls.js";

export const HOOK_IS_RUNNING = "onConnected is still running. Its own calls must use its argument.";

/** What Hubwire's own connection and a wrapped one share: the state, its watchers, and the calls that wait. */
export abstract class BaseConnection {
  readonly settings: Settings;
  /** Whether `close` has been called. */
  isClosed = false;
  protected readonly waiting: WaitingCalls;
  protected current: State = { status: "stopped" };
  protected readonly missedListeners = new Set<(hubName: string) => unknown>();
  readonly #watchers = new Set<(state: State) => void>();

  constructor(settings: Settings) {
    this.settings = settings;
    this.waiting = new WaitingCalls(settings, () => this.explainWait());
  }

  /** Says why a call could not be sent before `waitTimeoutMs` ran out. */
  protected abstract explainWait(): string;
  protected abstract disconnect(state: State): Promise<void>;

  get state(): State {
    return this.current;
  }

  watch(listener: (state: State) => void): () => void {
    const { state } = this;
    // Wrapped, so that one function can be added twice and removed once.
    const watcher = (next: State): void => listener(next);
    this.#watchers.add(watcher);
    watcher(state);
    return () => void this.#watchers.delete(watcher);
  }

  onMissedEvents(listener: (hubName: string) => unknown): () => void {
    const guarded = async (hubName: string): Promise<void> => {
      try {
        await listener(hubName);
      } catch (err) {
        this.settings.logger.error({ err }, "onMissedEvents failed.");
      }
    };
    this.missedListeners.add(guarded);
    return () => void this.missedListeners.delete(guarded);
  }

  stop(): Promise<void> {
    return this.disconnect({ status: this.isClosed ? "closed" : "stopped" });
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.stop();
  }

  /** Holds a call until there is a connection. If the client has given up, the call fails at once. */
  protected wait(call: OutgoingCall, observer: Observer): () => void {
    if (this.current.status !== "closed") return this.waiting.add(call, observer);
    observer.error(this.current.error ?? closedError());
    return () => {};
  }

  /** Resolves once connected, and rejects if the attempts end any other way. */
  protected connected(): Promise<void> {
    return new Promise((resolve, reject) => {
      const watcher = (state: State): void => {
        if (state.status === "connecting" || state.status === "reconnecting") return;
        this.#watchers.delete(watcher);
        if (state.status === "connected") resolve();
        else reject(("error" in state && state.error) || closedError());
      };
      this.#watchers.add(watcher);
      watcher(this.current);
    });
  }

  /** An `onConnected` that never settles would otherwise leave the client connecting, and calls waiting, for ever. */
  protected startHookTimer(fail: (error: Error) => unknown): ReturnType<typeof setTimeout> {
    const ms = this.settings.connectTimeoutMs;
    const fix = "Make its calls on its argument, or raise connectTimeoutMs.";
    return startTimer(() => fail(localError("TIMEOUT", `onConnected did not finish within ${ms} ms. ${fix}`)), ms);
  }

  protected setState(state: State): void {
    this.current = state;
    if (state.status === "closed") this.waiting.fail(state.error ?? closedError(), true);
    for (const watcher of [...this.#watchers]) {
      try {
        // A watcher may stop or start the client, which sets a newer state. The other watchers must then skip this one.
        if (this.current === state) watcher(state);
      } catch (err) {
        this.settings.logger.error({ err }, "A watcher failed.");
      }
    }
  }
}

export function closedError(): Error {
  return localError("CLOSED", "The client was stopped or closed.");
}
