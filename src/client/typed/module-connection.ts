import { localError } from "../../contract/errors.js";
import {
  type ClientConnection,
  type ConnectedHook,
  interruptible,
  type Listener,
  type SendCall,
} from "../connection/client-connection.js";
import type { State } from "../connection/state.js";
import type { Settings } from "../options.js";

const closedError = (): Error => localError("CLOSED", "The module's client was closed.");

/**
 * One module's view of a shared connection. It records the module's listeners and calls, so `close` can remove them.
 */
export class ModuleConnection implements ClientConnection {
  readonly settings: Settings;
  readonly call: SendCall;
  readonly #name: string;
  readonly #shared: ClientConnection;
  readonly #onClose: () => unknown;
  readonly #cleanups = new Set<() => void>();
  #closed = false;

  constructor(name: string, shared: ClientConnection, onClose: () => unknown) {
    this.settings = shared.settings;
    this.call = this.#endingOnClose(shared.call);
    this.#name = name.toLowerCase();
    this.#shared = shared;
    this.#onClose = onClose;
  }

  get state(): State {
    return this.#closed ? { status: "closed" } : this.#shared.state;
  }

  listen(name: string, listener: Listener): () => void {
    return this.#addCleanup(this.#shared.listen(name, listener));
  }

  addConnectedHook(hook: ConnectedHook): () => void {
    const guarded: ConnectedHook = async (send) => {
      try {
        await hook(this.#endingOnClose(send));
      } catch (error) {
        // Closing this module fails its hook's calls, which is no reason to drop the other modules' connection.
        if (!this.#closed) throw error;
      }
    };
    return this.#addCleanup(this.#shared.addConnectedHook(guarded));
  }

  watch(listener: (state: State) => void): () => void {
    let last: State["status"] | undefined;
    const report = (): void => {
      if (last === "closed" && this.#closed) return;
      last = this.state.status;
      listener(this.state);
    };
    const stopWatching = this.#shared.watch(report);
    const remove = this.#addCleanup(() => {
      stopWatching();
      try {
        if (this.#closed) report();
      } catch (err) {
        // The module's other cleanups must still run.
        this.settings.logger.error({ err }, "A watcher failed.");
      }
    });
    if (this.#closed) remove();
    return remove;
  }

  onMissedEvents(listener: (hubName: string) => unknown): () => void {
    const isOwn = (hubName: string): boolean => !this.#closed && hubName.toLowerCase() === this.#name;
    return this.#addCleanup(this.#shared.onMissedEvents((hubName) => isOwn(hubName) && listener(hubName)));
  }

  async start(): Promise<void> {
    if (this.#closed) throw closedError();
    await this.#shared.start();
  }

  async stop(): Promise<void> {
    if (!this.#closed) await this.#shared.stop();
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    for (const cleanup of this.#cleanups) if (this.#cleanups.delete(cleanup)) cleanup();
    await this.#onClose();
  }

  #endingOnClose(send: SendCall): SendCall {
    return (call, observer) =>
      interruptible(this.#cleanups, closedError, observer, (guarded) => {
        if (this.#closed) throw closedError();
        return send(call, guarded);
      });
  }

  #addCleanup(cleanup: () => void): () => void {
    this.#cleanups.add(cleanup);
    return () => this.#cleanups.delete(cleanup) && cleanup();
  }
}
