import { toError } from "../../contract/errors.js";
import { MISSED_ID } from "../../protocol/extensions.js";
import { COMPLETION } from "../../protocol/messages.js";
import { pause, retryDelay } from "../../util/retry.js";
import type { Settings } from "../options.js";
import type { Negotiate, NegotiatedConnection } from "../transports/transport.js";
import { BaseConnection, closedError, HOOK_IS_RUNNING } from "./base-connection.js";
import { Calls } from "./calls.js";
import type { ClientConnection, ConnectedHook, Listener, SendCall } from "./client-connection.js";
import { isRefusal, Session } from "./session.js";
import type { State } from "./state.js";

/** Keeps a session open: starts a new one when the last has ended, and holds calls back meanwhile. */
export class Connection extends BaseConnection implements ClientConnection {
  readonly #negotiate: Negotiate;
  readonly #hooks = new Set<ConnectedHook>();
  readonly #listeners = new Map<string, Listener>();
  #running: AbortController | undefined;
  #session: Session | undefined;
  /** Set while calls can be sent at once. */
  #calls: Calls | undefined;
  #hooksAreRunning = false;

  constructor(negotiate: Negotiate, settings: Settings) {
    super(settings);
    this.#negotiate = negotiate;
  }

  readonly call: SendCall = (call, observer) => {
    // A subscription loses nothing when a draining server closes, so it need not wait for the next server.
    if (!this.#calls || (this.#calls.draining && !call.resumable)) return this.wait(call, observer);
    // A connected hook's calls are not sent again after a reconnect, since the hook itself runs again.
    return this.#calls.start(call, observer, this.#hooksAreRunning ? undefined : this.waiting.addAgain);
  };

  listen(name: string, listener: Listener): () => void {
    this.#listeners.set(name.toLowerCase(), listener);
    return () => void this.#listeners.delete(name.toLowerCase());
  }

  /** If the client is connected, the hook also runs at once. */
  addConnectedHook(hook: ConnectedHook): () => void {
    this.#hooks.add(hook);
    const { state } = this;
    const session = this.#session;
    if (state.status === "connected" || (state.status === "reconnecting" && state.resuming)) {
      (async () => hook(this.call))().catch((err: unknown) => {
        if (!session?.ended) this.settings.logger.error({ err }, "onConnected failed.");
      });
    }
    return () => void this.#hooks.delete(hook);
  }

  start(): Promise<void> {
    if (!this.#running && !this.isClosed) {
      this.#running = new AbortController();
      void this.#keepConnected(this.#running.signal);
    }
    return this.connected();
  }

  protected async disconnect(state: State): Promise<void> {
    this.#running?.abort();
    this.#running = undefined;
    const closing = this.#session?.close(closedError());
    if (state.status === "stopped") this.waiting.fail(closedError(), false);
    if (state.status !== this.state.status) this.setState(state);
    await closing;
  }

  protected explainWait(): string {
    if (this.#hooksAreRunning) return HOOK_IS_RUNNING;
    if (this.#calls?.draining) return "The server is shutting down.";
    return ("error" in this.state && this.state.error?.message) || `The client is ${this.state.status}.`;
  }

  async #keepConnected(stopped: AbortSignal): Promise<void> {
    const { retry, logger } = this.settings;
    let wasConnected = false;
    this.setState({ status: "connecting" });
    for (let attempt = 0; !stopped.aborted; attempt++) {
      const { error, connected } = await this.#runSession();
      if (stopped.aborted) return;
      wasConnected ||= connected;
      // The server's connected hook runs after the handshake. If it failed, keep backing off although we connected.
      if (connected && !this.#session?.hookFailed) attempt = 0;
      let delay: number | undefined;
      try {
        if (!isRefusal(error)) delay = retryDelay(retry, { attempt, error });
      } catch (err) {
        logger.error({ err }, "The retry function failed.");
      }
      // The retry function may have stopped the client.
      if (stopped.aborted) return;
      // Warn once for each outage, so that a wrong URL is noticed, but not for a loss that the first retry repairs.
      const warns = delay === undefined || attempt === (wasConnected ? 1 : 0);
      logger[warns ? "warn" : "debug"]({ reason: error.message, delay }, "Not connected.");
      if (delay === undefined) return this.disconnect({ status: "closed", error });
      this.setState(
        wasConnected ? { status: "reconnecting", error, resuming: false } : { status: "connecting", error },
      );
      if (delay > 0) await pause(delay, stopped);
    }
  }

  /** Resolves when the session has ended: with why, and with whether it got past the connected hooks. */
  #runSession(): Promise<{ error: Error; connected: boolean }> {
    return new Promise((resolve) => {
      let connected = false;
      let resuming = false;
      let hookTimer: ReturnType<typeof setTimeout> | undefined;
      const sendWaiting = (): void => {
        if (!connected || resuming || session.ended) return;
        const { id: connectionId, transport } = session.negotiated as NegotiatedConnection;
        if (!calls.draining)
          this.waiting.sendAll((call, observer) => calls.start(call, observer, this.waiting.addAgain));
        this.#calls = calls;
        this.setState({ status: "connected", connectionId, transport });
      };
      const session: Session = new Session(this.settings, {
        message: (message) => {
          if (message.type !== COMPLETION || message.invocationId !== MISSED_ID) calls.receive(message);
          else for (const listener of [...this.missedListeners]) listener(message.result as string);
        },
        resuming: (error) => {
          // New calls wait and stay out of the replay buffer, so that they survive a resume that fails.
          this.#calls = undefined;
          resuming = error !== undefined;
          if (!error) sendWaiting();
          else if (connected) this.setState({ status: "reconnecting", error, resuming: true });
        },
        ended: (error) => {
          clearTimeout(hookTimer);
          this.#calls = undefined;
          this.#hooksAreRunning = false;
          this.waiting.addFirst(() => calls.abandon(error));
          resolve({ error, connected });
        },
      });
      const calls = new Calls(session, this.settings, this.#listeners);
      this.#session = session;
      const open = async (): Promise<void> => {
        await session.open(this.#negotiate);
        if (!session.ended) hookTimer = this.startHookTimer((error) => session.close(error));
        await this.#runHooks(session, calls).catch((err: unknown) => {
          // A mistake in a hook would otherwise show only as a client that never connects.
          if (!session.ended) this.settings.logger.error({ err }, "onConnected failed.");
          throw err;
        });
        clearTimeout(hookTimer);
        connected = true;
        sendWaiting();
      };
      open().catch((error: unknown) => session.close(toError(error)));
    });
  }

  async #runHooks(session: Session, calls: Calls): Promise<void> {
    let finished = false;
    const send: SendCall = (call, observer) =>
      finished || (call.resumable && session.ended) ? this.call(call, observer) : calls.start(call, observer);
    for (const hook of this.#hooks) {
      if (session.ended) return;
      this.#hooksAreRunning = true;
      let pending: unknown;
      // Until the hook first awaits, every call is the hook's own, so even one made on the client is sent at once.
      this.#calls = calls;
      try {
        pending = hook(send);
      } finally {
        this.#calls = undefined;
      }
      await pending;
    }
    finished = true;
    this.#hooksAreRunning = false;
  }
}
