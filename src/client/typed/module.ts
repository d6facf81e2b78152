import { localError } from "../../contract/errors.js";
import { ANY_NAME, type Channel, type Listener, type Observer, type Request } from "../connection/channel.js";
import type { Connection, Greeting } from "../connection/connection.js";
import type { ClientControl, State } from "../connection/state.js";
import type { Settings } from "../options.js";
import type { Host } from "./connect.js";

/** Listens for all of a module's names that have no listener of their own. Returns the way to stop. */
type ListenToRest = (listener: Listener) => () => void;

/** One module's share of a connection: all that it has added, so that it can be taken away again. */
export class Module implements Host, ClientControl {
  readonly settings: Settings;
  readonly #connection: Connection;
  readonly #listenToRest: ListenToRest;
  readonly #onClose: () => Promise<void> | undefined;
  readonly #undo = new Set<() => void>();
  #closed = false;

  constructor(connection: Connection, listenToRest: ListenToRest, onClose: () => Promise<void> | undefined) {
    this.settings = connection.settings;
    this.#connection = connection;
    this.#listenToRest = listenToRest;
    this.#onClose = onClose;
  }

  get state(): State {
    return this.#closed ? { status: "closed" } : this.#connection.state;
  }

  call(request: Request, observer: Observer, channel: Channel = this.#connection): () => void {
    let cancel: (() => void) | undefined;
    const end = (): void => {
      cancel?.();
      observer.error(localError("CLOSED", "The module's client was closed."));
    };
    const forget = (): boolean => this.#undo.delete(end);
    if (this.#closed) end();
    else {
      this.#undo.add(end);
      cancel = channel.call(request, {
        item: observer.item,
        complete: (result, exact) => forget() && observer.complete(result, exact),
        error: (error) => forget() && observer.error(error),
      });
    }
    return () => forget() && cancel?.();
  }

  listen(name: string, listener: Listener): () => void {
    return this.#keep(name === ANY_NAME ? this.#listenToRest(listener) : this.#connection.listen(name, listener));
  }

  greet(greeting: Greeting): () => void {
    const own: Greeting = async (channel) => {
      try {
        await greeting({ listen: channel.listen, call: (request, observer) => this.call(request, observer, channel) });
      } catch (error) {
        // Closing this module fails its hook's calls, which is no reason to drop the others' connection.
        if (!this.#closed) throw error;
      }
    };
    return this.#keep(this.#connection.greet(own));
  }

  watch(listener: (state: State) => void): () => void {
    let last: State["status"] | undefined;
    const report = (): void => {
      if (last === "closed" && this.#closed) return;
      last = this.state.status;
      listener(this.state);
    };
    const stop = this.#connection.watch(report);
    const farewell = this.#keep(() => {
      stop();
      try {
        if (this.#closed) report();
      } catch (err) {
        // The rest of the module still has to be taken away.
        this.settings.logger.error({ err }, "A watcher failed.");
      }
    });
    if (this.#closed) farewell();
    return farewell;
  }

  async start(): Promise<void> {
    if (this.#closed) throw localError("CLOSED", "The module's client was closed.");
    await this.#connection.start();
  }

  async stop(): Promise<void> {
    if (!this.#closed) await this.#connection.stop();
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    const undo = [...this.#undo];
    this.#undo.clear();
    for (const step of undo) step();
    await this.#onClose();
  }

  #keep(undo: () => void): () => void {
    this.#undo.add(undo);
    return () => this.#undo.delete(undo) && undo();
  }
}
