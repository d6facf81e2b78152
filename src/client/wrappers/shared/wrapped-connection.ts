import { isPublic, localError, toError } from "../../../contract/errors.js";
import { BaseConnection, closedError, HOOK_IS_RUNNING } from "../../connection/base-connection.js";
import {
  type ClientConnection,
  type ConnectedHook,
  interruptible,
  type Listener,
  type SendCall,
} from "../../connection/client-connection.js";
import type { State } from "../../connection/state.js";
import type { Settings } from "../../options.js";
import { type ClientAdapter, lostError } from "./adapter.js";

/** A library may have no event for being started by its owner, so its status is polled until it is connected. */
const POLL_MS = 100;

/** The time from connecting until the next loss. */
interface ConnectedPeriod {
  /** For each open call, a function that fails it. */
  readonly calls: Set<() => void>;
  endedBy?: Error;
}

/** Tracks another library's connection, holds calls back while it is down, and fails those that a loss cuts off. */
export class WrappedConnection extends BaseConnection implements ClientConnection {
  readonly #adapter: ClientAdapter;
  readonly #removeListeners: (() => void)[] = [];
  #period: ConnectedPeriod | undefined;
  #hook: ConnectedHook | undefined;
  /** The id of the connection that the hook last ran for. If that id comes back, the connection has only resumed. */
  #hookRanFor: string | undefined;
  #canSend = false;
  #pollTimer: ReturnType<typeof setTimeout> | undefined;
  #hookTimer: ReturnType<typeof setTimeout> | undefined;
  #stopping: Promise<void> | undefined;

  constructor(adapter: ClientAdapter, settings: Settings) {
    super(settings);
    this.#adapter = adapter;
  }

  /** Begins to track the connection, which may already be open. Add the hook first. */
  attach(): void {
    this.#adapter.observe({ down: (state) => this.#down(state), changed: () => this.#refresh() });
    this.#refresh();
  }

  override get state(): State {
    this.#refresh();
    return this.current;
  }

  readonly call: SendCall = (call, observer) => {
    this.#refresh();
    return this.#canSend && this.#adapter.status === "connected"
      ? this.#send(call, observer)
      : this.wait(call, observer);
  };

  listen(name: string, listener: Listener): () => void {
    const { answers = false } = listener;
    const remove = this.#adapter.listen(name, async (...args) => {
      try {
        const result = await listener.receive(args, undefined, answers, name);
        return answers ? this.#adapter.encode(result ?? null, listener.layout) : undefined;
      } catch (err) {
        if (answers && isPublic(err)) throw bareError(err.message || err.code);
        this.settings.logger.error({ err }, `Handling '${name}' failed.`);
        if (answers) throw bareError("The client's handler failed.");
        return undefined;
      }
    });
    this.#removeListeners.push(remove);
    return remove;
  }

  addConnectedHook(hook: ConnectedHook): () => void {
    this.#hook = hook;
    return () => (this.#hook = undefined);
  }

  async start(): Promise<void> {
    if (this.#stopping) await this.#stopping;
    if (!this.isClosed && this.#adapter.status === "stopped") {
      this.#adapter.start().then(
        () => this.#refresh(),
        (thrown: unknown) => {
          if (this.#stopping || this.isClosed) return;
          this.setState({ status: "closed", error: localError("CONNECT_FAILED", toError(thrown).message, thrown) });
        },
      );
    }
    this.#refresh();
    await this.connected();
  }

  override close(): Promise<void> {
    for (const remove of this.#removeListeners) remove();
    this.#adapter.release?.();
    return super.close();
  }

  protected disconnect(state: State): Promise<void> {
    // In a microtask, since a library may report the loss at once, and `#stopping` must be set by then.
    this.#stopping ??= Promise.resolve()
      .then(() => this.#adapter.stop())
      .finally(() => {
        this.#stopping = undefined;
        this.#refresh();
      });
    if (state.status === "stopped") this.waiting.fail(closedError(), false);
    this.#endPeriod(closedError(), state.status === this.current.status ? undefined : state);
    return this.#stopping;
  }

  protected explainWait(): string {
    const { status } = this.current;
    return this.#period
      ? HOOK_IS_RUNNING
      : `The connection is ${status}.${status === "stopped" ? " Call start()." : ""}`;
  }

  /** Brings the state up to date with the library's status. */
  #refresh(): void {
    if (this.isClosed || this.#stopping || this.#period) return;
    const { status } = this.#adapter;
    if (status === "connected") return void this.#beginPeriod();
    this.#pollTimer ??= setTimeout(() => {
      this.#pollTimer = undefined;
      this.#refresh();
    }, POLL_MS);
    this.#pollTimer.unref?.();
    if (status === this.current.status || (status === "stopped" && this.current.status === "closed")) return;
    this.setState(status === "reconnecting" ? { status, error: lostError(), resuming: false } : { status });
  }

  async #beginPeriod(): Promise<void> {
    const period: ConnectedPeriod = { calls: new Set() };
    this.#period = period;
    const { connectionId } = this.#adapter.describe();
    if (this.#hook && (connectionId === undefined || connectionId !== this.#hookRanFor)) {
      if (!this.current.status.endsWith("connecting")) this.setState({ status: "connecting" });
      const fail = (err: unknown): Promise<void> | undefined => {
        if (period.endedBy) return undefined;
        this.settings.logger.error({ err }, "onConnected failed.");
        return this.disconnect({ status: "closed", error: toError(err) });
      };
      this.#hookTimer = this.startHookTimer(fail);
      try {
        // The hook may use the client, which `wrap` has yet to return if the connection was already open.
        await undefined;
        if (!period.endedBy) await this.#runHook(period);
      } catch (err) {
        return fail(err);
      }
      if (period.endedBy) return;
      clearTimeout(this.#hookTimer);
      this.#hookRanFor = connectionId;
    }
    this.waiting.sendAll(this.#send);
    this.#canSend = true;
    this.setState({ status: "connected", ...this.#adapter.describe() });
  }

  /** Until the hook first awaits, every call is the hook's own, so even one made on the client is sent at once. */
  #runHook(period: ConnectedPeriod): unknown {
    this.#canSend = true;
    try {
      return this.#hook?.((call, observer) => (period.endedBy ? this.call : this.#send)(call, observer));
    } finally {
      this.#canSend = false;
    }
  }

  readonly #send: SendCall = (call, observer) => {
    const period = this.#period as ConnectedPeriod;
    const lost = (): Error => lostError(period.endedBy);
    return interruptible(period.calls, lost, observer, (guarded) => this.#adapter.call(call, guarded));
  };

  #down(state: State & { readonly error: Error }): void {
    if (this.isClosed || this.#stopping) return;
    this.#endPeriod(state.error, state);
    this.#refresh();
  }

  /** Open calls fail and are not sent again, since the server may already have run them. */
  #endPeriod(cause: Error, state: State | undefined): void {
    const period = this.#period;
    if (period) period.endedBy = cause;
    this.#period = undefined;
    this.#canSend = false;
    clearTimeout(this.#hookTimer);
    if (state) this.setState(state);
    for (const fail of period?.calls ?? []) fail();
  }
}

/** An error that a library turns into just this text, with no "Error: " before it. */
function bareError(text: string): Error {
  return Object.assign(new Error(text), { toString: () => text });
}
