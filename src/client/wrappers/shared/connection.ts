import { localError, toError } from "../../../contract/errors.js";
import type { Channel, Observer, Request } from "../../connection/channel.js";
import type { Greeting } from "../../connection/connection.js";
import type { ClientControl, State } from "../../connection/state.js";
import { greetingDeadline, WaitingCalls } from "../../connection/waiting-calls.js";
import { closedError, WatchedState } from "../../connection/watched-state.js";
import type { Settings } from "../../options.js";
import { type Foreign, lostError } from "./foreign.js";

/** A library may have no event for its owner's starting it, so it is looked at this often until it is connected. */
const LOOK_MS = 100;

/** Follows a foreign connection's state, holds calls back while it is down, and fails those that it loses. */
export class ForeignConnection implements ClientControl {
  readonly #foreign: Foreign;
  readonly #settings: Settings;
  readonly #waiting: WaitingCalls;
  readonly #state: WatchedState;
  /** The calls under way, with the way to cancel each. There is a new map for each time that it is connected. */
  #sent: Map<Observer, () => void> | undefined;
  #greeting: Greeting | undefined;
  /** The id of the connection that was last greeted. One that comes back under the same id has only resumed. */
  #greeted: string | undefined;
  #ready = false;
  #detach: readonly (() => void)[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #deadline: ReturnType<typeof setTimeout> | undefined;
  #stopping: Promise<void> | undefined;
  #closed = false;

  constructor(foreign: Foreign, settings: Settings) {
    this.#foreign = foreign;
    this.#settings = settings;
    this.#waiting = new WaitingCalls(settings, () =>
      this.#sent
        ? "onConnected is still running. Its own calls must use its argument."
        : `The connection is ${this.#status}.${this.#status === "stopped" ? " Call start()." : ""}`,
    );
    this.#state = new WatchedState(settings.logger);
  }

  /** Begins to follow the connection. `detach` runs on closing. */
  attach(detach: readonly (() => void)[]): void {
    this.#detach = detach;
    this.#foreign.observe({
      lost: (cause) => this.#lost(cause),
      down: (state) => this.#down(state),
      changed: () => this.#look(),
    });
    this.#look();
  }

  get state(): State {
    this.#look();
    return this.#state.value;
  }

  greet(greeting: Greeting): () => void {
    this.#greeting = greeting;
    return () => (this.#greeting = undefined);
  }

  call(request: Request, observer: Observer): () => void {
    const { state } = this;
    if (this.#ready && this.#foreign.status === "connected") return this.#send(request, observer);
    const cancel = this.#waiting.add(request, observer);
    if (state.status === "closed") this.#waiting.failAll(state.error ?? closedError());
    return cancel;
  }

  watch(listener: (state: State) => void): () => void {
    this.#look();
    return this.#state.watch(listener);
  }

  async start(): Promise<void> {
    if (this.#stopping) await this.#stopping;
    if (!this.#closed && this.#foreign.status === "stopped") {
      this.#foreign.start().then(
        () => this.#look(),
        (thrown: unknown) => {
          if (this.#stopping || this.#closed) return;
          this.#set({ status: "closed", error: localError("CONNECT_FAILED", toError(thrown).message, thrown) });
        },
      );
    }
    this.#look();
    await this.#state.connected();
  }

  stop(): Promise<void> {
    return this.#halt({ status: this.#closed ? "closed" : "stopped" });
  }

  close(): Promise<void> {
    this.#closed = true;
    for (const detach of this.#detach) detach();
    this.#foreign.release?.();
    return this.stop();
  }

  /** As last seen. Reading `state` would look again. */
  get #status(): State["status"] {
    return this.#state.value.status;
  }

  #halt(state: State): Promise<void> {
    // A turn later, since a library may report the loss at once, and that must find `#stopping` set.
    this.#stopping ??= Promise.resolve()
      .then(() => this.#foreign.stop())
      .finally(() => {
        this.#stopping = undefined;
        this.#look();
      });
    if (state.status === "stopped") this.#waiting.failCalls(closedError());
    this.#abandon(closedError(), state.status === this.#status ? undefined : state);
    return this.#stopping;
  }

  #look(): void {
    if (this.#closed || this.#stopping || this.#sent) return;
    const { status } = this.#foreign;
    if (status === "connected") return void this.#open();
    if (!this.#timer) {
      this.#timer = setTimeout(() => {
        this.#timer = undefined;
        this.#look();
      }, LOOK_MS);
      // Only Node's timers have this. Looking must not keep a process alive.
      this.#timer.unref?.();
    }
    if (status === this.#status || (status === "stopped" && this.#status === "closed")) return;
    this.#set(status === "reconnecting" ? { status, error: lostError(), resuming: false } : { status });
  }

  async #open(): Promise<void> {
    const sent = new Map<Observer, () => void>();
    this.#sent = sent;
    const { connectionId } = this.#foreign.describe();
    if (this.#greeting && (connectionId === undefined || connectionId !== this.#greeted)) {
      if (!this.#status.endsWith("ing")) this.#set({ status: "connecting" });
      const channel: Channel = {
        listen: () => () => {},
        call: (request, observer) =>
          this.#sent === sent ? this.#send(request, observer) : this.call(request, observer),
      };
      const fail = (err: unknown): Promise<void> | undefined => {
        if (this.#sent !== sent) return undefined;
        this.#settings.logger.error({ err }, "onConnected failed.");
        return this.#halt({ status: "closed", error: toError(err) });
      };
      this.#deadline = greetingDeadline(this.#settings, fail);
      try {
        // The hook may use the client, which `wrap` has yet to return if the connection was already open.
        await undefined;
        if (this.#sent === sent) await this.#greet(channel);
      } catch (err) {
        return fail(err);
      }
      if (this.#sent !== sent) return;
      clearTimeout(this.#deadline);
      this.#greeted = connectionId;
    }
    this.#waiting.sendAll((request, observer) => this.#send(request, observer));
    this.#ready = true;
    this.#set({ status: "connected", ...this.#foreign.describe() });
  }

  /** Up to its first await, any call can only be the hook's own, whichever object it is made on. */
  #greet(channel: Channel): unknown {
    this.#ready = true;
    try {
      return this.#greeting?.(channel);
    } finally {
      this.#ready = false;
    }
  }

  #send(request: Request, observer: Observer): () => void {
    const sent = this.#sent as Map<Observer, () => void>;
    try {
      const cancel = this.#foreign.call(request, {
        item: (value) => sent.has(observer) && observer.item?.(value),
        complete: (result) => sent.delete(observer) && observer.complete(result),
        error: (error) => sent.delete(observer) && observer.error(error),
      });
      sent.set(observer, cancel);
      return () => sent.delete(observer) && cancel();
    } catch (error) {
      observer.error(error);
      return () => {};
    }
  }

  #lost(cause: Error | undefined): void {
    const error = lostError(cause);
    const isFinal = this.#foreign.status !== "reconnecting";
    this.#down(isFinal ? { status: "closed", error } : { status: "reconnecting", error, resuming: false });
  }

  #down(state: State & { readonly error: Error }): void {
    if (this.#closed || this.#stopping) return;
    this.#abandon(state.error, state);
    this.#look();
  }

  /** Nothing is sent again, since the server may already have run it. */
  #abandon(cause: Error, state: State | undefined): void {
    const sent = this.#sent;
    this.#sent = undefined;
    this.#ready = false;
    clearTimeout(this.#deadline);
    if (state) this.#set(state);
    for (const [observer, cancel] of sent ?? []) {
      sent?.delete(observer);
      cancel();
      observer.error(lostError(cause));
    }
  }

  #set(state: State): void {
    this.#state.set(state, () => {
      if (state.status === "closed") this.#waiting.failAll(state.error ?? closedError());
    });
  }
}
