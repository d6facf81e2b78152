import type { Duplex } from "node:stream";
import { localError } from "../../../contract/errors.js";
import { type FromSupervisor, type Functions, fromFailure, type Request, Services } from "./messages.js";
import { Pipe } from "./pipe.js";

/** A supervisor that owes answers and sends nothing for this long counts as away, until it sends something. */
const SILENCE_MS = 5000;
/** Silence is counted in checks and not by the clock, so that a worker which was blocked itself blames nobody. */
const CHECKS = 5;

/** The calls of one of the supervisor's services. */
export interface Remote<Calls extends Functions<Calls>> {
  /** Takes effect in the order of the calls. It rejects with `STORE_UNAVAILABLE` while the supervisor is away. */
  call<K extends keyof Calls & string>(
    method: K,
    ...args: Parameters<Calls[K]>
  ): Promise<Awaited<ReturnType<Calls[K]>>>;
  /** Sees the effect of every earlier call, and maybe of later ones. */
  query: Remote<Calls>["call"];
  /** Has no answer, and is queued even while the supervisor is away. */
  notify<K extends keyof Calls & string>(method: K, ...args: Parameters<Calls[K]>): void;
}

interface Pending {
  resolve(value: never): void;
  reject(error: unknown): void;
}

/** A worker's end of its pipe. */
export class SupervisorLink {
  /** Resolves when the supervisor has gone for good, with the error if the pipe has failed. */
  readonly closed: Promise<Error | undefined>;
  readonly #pipe: Pipe<FromSupervisor, Request>;
  readonly #events = new Services();
  readonly #pending = new Map<number, Pending>();
  readonly #watchers = new Set<(connected: boolean) => void>();
  readonly #checks: ReturnType<typeof setInterval>;
  #state: "answering" | "silent" | "closed" = "answering";
  #behind = false;
  #silentChecks = 0;
  #lastId = 0;

  constructor(stream: Duplex, silenceMs = SILENCE_MS) {
    let onClosed = (_error: Error | undefined): void => {};
    this.closed = new Promise((resolve) => (onClosed = resolve));
    this.#checks = setInterval(() => this.#check(), silenceMs / CHECKS).unref();
    this.#pipe = new Pipe(stream, {
      receive: (message) => this.#receive(message),
      closed: (error) => {
        clearInterval(this.#checks);
        this.#change("closed", this.#behind);
        onClosed(error);
      },
    });
  }

  /** Whether calls are answered, and every event arrives. */
  get connected(): boolean {
    return this.#state === "answering" && !this.#behind;
  }

  /** Reports each change of `connected`, and returns the way to stop. */
  watch(watcher: (connected: boolean) => void): () => void {
    this.#watchers.add(watcher);
    return () => void this.#watchers.delete(watcher);
  }

  use<Calls extends Functions<Calls>, Events extends Functions<Events>>(
    service: string,
    events: Events,
  ): Remote<Calls> {
    this.#events.add(service, events);
    return {
      call: (method, ...args) => this.#request(["call", ++this.#lastId, service, method, args]),
      query: (method, ...args) => this.#request(["query", ++this.#lastId, service, method, args]),
      notify: (method, ...args) => this.#pipe.send(["notice", 0, service, method, args]),
    };
  }

  /** Why the link is not `connected`. */
  unavailable(): Error {
    const cause = {
      answering: "This worker has fallen too far behind its supervisor's messages. Try again, or send less at once.",
      silent: "The supervisor does not answer. Try again, and check what keeps that process busy.",
      closed: "The supervisor has ended, so this worker is stopping. Start the application again.",
    };
    return localError("STORE_UNAVAILABLE", cause[this.#state]);
  }

  #request(request: Request): Promise<never> {
    if (this.#state !== "answering") return Promise.reject(this.unavailable());
    return new Promise((resolve, reject) => {
      this.#pending.set(request[1], { resolve, reject });
      this.#pipe.send(request);
    });
  }

  #receive(message: FromSupervisor): void {
    this.#silentChecks = 0;
    if (message[0] === "behind") return this.#change("answering", message[1]);
    if (this.#state === "silent") this.#change("answering", this.#behind);
    if (message[0] === "event") return void this.#events.run(message[1], message[2], message[3]);
    const pending = this.#pending.get(message[1]);
    this.#pending.delete(message[1]);
    if (message[0] === "result") pending?.resolve(message[2] as never);
    else pending?.reject(fromFailure(message[2]));
  }

  #check(): void {
    if (this.#pending.size > 0 && ++this.#silentChecks > CHECKS) this.#change("silent", this.#behind);
  }

  #change(state: "answering" | "silent" | "closed", behind: boolean): void {
    const wasConnected = this.connected;
    this.#state = state;
    this.#behind = behind;
    if (state !== "answering") {
      const error = this.unavailable();
      for (const { reject } of this.#pending.values()) reject(error);
      this.#pending.clear();
    }
    if (this.connected !== wasConnected) for (const watcher of this.#watchers) watcher(!wasConnected);
  }
}
