import { toError } from "../../contract/errors.js";
import { backOff, pause } from "../../util/retry.js";
import type { Settings } from "../options.js";
import type { Dial, Line } from "../transports/transport.js";
import { Calls } from "./calls.js";
import type { Channel, Listener, Observer, Request } from "./channel.js";
import { isRefusal, Session } from "./session.js";
import type { ClientControl, State } from "./state.js";
import { greetingDeadline, WaitingCalls } from "./waiting-calls.js";
import { closedError, WatchedState } from "./watched-state.js";

/** Runs on each fresh connection. The calls of its channel go ahead of those that are waiting. */
export type Greeting = (channel: Channel) => unknown;

/** Keeps a session open: makes a new one when the last has ended, and holds calls back meanwhile. */
export class Connection implements Channel, ClientControl {
  readonly settings: Settings;
  readonly #greetings = new Set<Greeting>();
  readonly #dial: Dial;
  readonly #waiting: WaitingCalls;
  readonly #listeners = new Map<string, Listener>();
  readonly #state: WatchedState;
  #running: AbortController | undefined;
  #session: Session | undefined;
  /** Set while calls can go straight out. */
  #calls: Calls | undefined;
  #greeting = false;
  #closed = false;

  constructor(dial: Dial, settings: Settings) {
    this.settings = settings;
    this.#dial = dial;
    this.#waiting = new WaitingCalls(settings, () => this.#explainWait());
    this.#state = new WatchedState(settings.logger);
  }

  get state(): State {
    return this.#state.value;
  }

  /** Whether `close` has been called. */
  get isClosed(): boolean {
    return this.#closed;
  }

  call(request: Request, observer: Observer): () => void {
    // A subscription loses nothing when a draining server closes, so it need not wait for the next one.
    if (this.#calls && (!this.#calls.draining || request.patient)) {
      // The hook's own calls are not sent again, since the hook runs again.
      return this.#calls.start(request, observer, this.#greeting ? undefined : this.#waiting.addAgain);
    }
    const cancel = this.#waiting.add(request, observer);
    if (this.state.status === "closed") this.#waiting.failAll(this.state.error ?? closedError());
    return cancel;
  }

  listen(name: string, listener: Listener): () => void {
    this.#listeners.set(name.toLowerCase(), listener);
    return () => void this.#listeners.delete(name.toLowerCase());
  }

  /** Adds a hook for each fresh connection, the present one included. Returns the way to remove it. */
  greet(greeting: Greeting): () => void {
    this.#greetings.add(greeting);
    const { state } = this;
    const session = this.#session;
    if (state.status === "connected" || (state.status === "reconnecting" && state.resuming)) {
      (async () => greeting(this))().catch((err: unknown) => {
        if (!session?.ended) this.settings.logger.error({ err }, "onConnected failed.");
      });
    }
    return () => void this.#greetings.delete(greeting);
  }

  watch(listener: (state: State) => void): () => void {
    return this.#state.watch(listener);
  }

  start(): Promise<void> {
    if (!this.#running && !this.#closed) {
      this.#running = new AbortController();
      void this.#run(this.#running.signal);
    }
    return this.#state.connected();
  }

  stop(): Promise<void> {
    return this.#halt({ status: this.#closed ? "closed" : "stopped" });
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.stop();
  }

  async #halt(state: State): Promise<void> {
    this.#running?.abort();
    this.#running = undefined;
    const closing = this.#session?.close(closedError());
    if (state.status === "closed") this.#waiting.failAll(state.error ?? closedError());
    else this.#waiting.failCalls(closedError());
    if (state.status !== this.state.status) this.#state.set(state);
    await closing;
  }

  async #run(stopped: AbortSignal): Promise<void> {
    const { retry = backOff, logger } = this.settings;
    let wasConnected = false;
    let attempt = 0;
    this.#state.set({ status: "connecting" });
    while (!stopped.aborted) {
      let connected = false;
      const error = await this.#live(() => {
        wasConnected = connected = true;
      });
      if (stopped.aborted) return;
      // The server's hook runs after the handshake, and the delays must grow for as long as it fails.
      if (connected && !this.#session?.hookFailed) attempt = 0;
      let delay: number | null | undefined;
      try {
        if (!isRefusal(error)) delay = typeof retry === "function" ? retry({ attempt, error }) : retry[attempt];
      } catch (err) {
        logger.error({ err }, "The retry function failed.");
      }
      // The retry function may have stopped the client.
      if (stopped.aborted) return;
      // A wrong URL would otherwise be retried in silence for ever. A loss that the first retry mends is not news.
      const isNews = typeof delay !== "number" || attempt++ === (wasConnected ? 1 : 0);
      logger[isNews ? "warn" : "debug"]({ reason: error.message, delay }, "Not connected.");
      if (typeof delay !== "number") return this.#halt({ status: "closed", error });
      this.#state.set(
        wasConnected ? { status: "reconnecting", error, resuming: false } : { status: "connecting", error },
      );
      if (delay > 0) await pause(delay, stopped);
    }
  }

  /** One session's life. Resolves with why it ended. */
  #live(onConnected: () => void): Promise<Error> {
    return new Promise((resolve) => {
      let greeted = false;
      let resuming = false;
      let deadline: ReturnType<typeof setTimeout> | undefined;
      const ready = (): void => {
        if (!greeted || resuming || session.ended) return;
        const { id: connectionId, transport } = session.line as Line;
        if (!calls.draining)
          this.#waiting.sendAll((request, observer) => calls.start(request, observer, this.#waiting.addAgain));
        this.#calls = calls;
        this.#state.set({ status: "connected", connectionId, transport });
      };
      const session: Session = new Session(this.settings, {
        message: (message) => calls.receive(message),
        resuming: (error) => {
          // New calls wait instead of joining the replay, so that they outlive a resume that fails.
          this.#calls = undefined;
          resuming = error !== undefined;
          if (!error) ready();
          else if (greeted) this.#state.set({ status: "reconnecting", error, resuming: true });
        },
        ended: (error) => {
          clearTimeout(deadline);
          this.#calls = undefined;
          this.#greeting = false;
          this.#waiting.addFirst(() => calls.abandon(error));
          resolve(error);
        },
      });
      const calls = new Calls(session, this.settings, this.#listeners);
      this.#session = session;
      const open = async (): Promise<void> => {
        await session.open(this.#dial);
        if (!session.ended) deadline = greetingDeadline(this.settings, (error) => session.close(error));
        await this.#runGreetings(session, calls).catch((err: unknown) => {
          // A mistake in the hook would otherwise show only as a client that never connects.
          if (!session.ended) this.settings.logger.error({ err }, "onConnected failed.");
          throw err;
        });
        clearTimeout(deadline);
        // A hook can outlive its session, which must not then reset the count of attempts.
        if (session.ended) return;
        greeted = true;
        onConnected();
        ready();
      };
      open().catch((error: unknown) => session.close(toError(error)));
    });
  }

  async #runGreetings(session: Session, calls: Calls): Promise<void> {
    let over = false;
    const channel: Channel = {
      listen: (name, listener) => this.listen(name, listener),
      call: (request, observer) =>
        over || (request.patient && session.ended) ? this.call(request, observer) : calls.start(request, observer),
    };
    for (const greeting of this.#greetings) {
      if (session.ended) return;
      this.#greeting = true;
      let pending: unknown;
      // Up to its first await, any call can only be the hook's own, whichever object it is made on.
      this.#calls = calls;
      try {
        pending = greeting(channel);
      } finally {
        this.#calls = undefined;
      }
      await pending;
    }
    over = true;
    this.#greeting = false;
  }

  #explainWait(): string {
    if (this.#greeting) return "onConnected is still running. Its own calls must use its argument.";
    if (this.#calls?.draining) return "The server is shutting down.";
    return ("error" in this.state && this.state.error?.message) || `The client is ${this.state.status}.`;
  }
}
