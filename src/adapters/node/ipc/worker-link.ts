import type { Duplex } from "node:stream";
import { localError } from "../../../contract/errors.js";
import { Fifo } from "../../../util/queue.js";
import { type FromSupervisor, type Functions, type Request, Services, toFailure } from "./messages.js";
import { Pipe } from "./pipe.js";

/** Past this backlog a worker's events are dropped, until it has read all of it. */
export const MAX_BACKLOG_BYTES = 32 * 1024 * 1024;
/** Past this backlog the next query waits, so that a hung worker's queries are not all answered into memory. */
const QUERY_BACKLOG_BYTES = 1024 * 1024;
const MAX_WAITING_QUERIES = 100_000;

/** The events of one service. */
export interface Emitter<Events extends Functions<Events>> {
  /** Is dropped while the worker is too far behind, which the worker is told. */
  emit<K extends keyof Events & string>(name: K, ...args: Parameters<Events[K]>): void;
  /** Is never dropped, so it is only for what is said a few times. */
  command: Emitter<Events>["emit"];
}

export interface WorkerLinkOptions {
  readonly maxBacklogBytes?: number | undefined;
  /** Called each time that the worker's events begin to be dropped. */
  readonly onBehind?: (() => void) | undefined;
}

/** The supervisor's end of one worker's pipe. Nothing in it waits for the worker, or grows while that does not read. */
export class WorkerLink {
  /** Resolves after the last of the worker's messages, with the error if the pipe has failed. */
  readonly closed: Promise<Error | undefined>;
  /** Set by every message from the worker. */
  heard = false;
  readonly #pipe: Pipe<Request, FromSupervisor>;
  readonly #maxBacklogBytes: number;
  readonly #onBehind: (() => void) | undefined;
  readonly #services = new Services();
  /** The first is being answered. */
  readonly #queries = new Fifo<Request>();
  #behind = false;
  #isClosed = false;

  constructor(stream: Duplex, { maxBacklogBytes = MAX_BACKLOG_BYTES, onBehind }: WorkerLinkOptions = {}) {
    let onClosed = (_error: Error | undefined): void => {};
    this.closed = new Promise((resolve) => (onClosed = resolve));
    this.#maxBacklogBytes = maxBacklogBytes;
    this.#onBehind = onBehind;
    this.#pipe = new Pipe(stream, {
      receive: (request) => this.#receive(request),
      closed: (error) => {
        this.#isClosed = true;
        onClosed(error);
      },
    });
  }

  serve<Calls extends Functions<Calls>, Events extends Functions<Events>>(
    service: string,
    calls: Calls,
  ): Emitter<Events> {
    this.#services.add(service, calls);
    return {
      emit: (name, ...args) => this.#emit(["event", service, name, args]),
      command: (name, ...args) => this.#pipe.send(["event", service, name, args]),
    };
  }

  #emit(event: FromSupervisor): void {
    if (this.#behind) return;
    if (this.#pipe.backlog < this.#maxBacklogBytes) return this.#pipe.send(event);
    this.#setBehind(true);
    void this.#pipe.written().then(() => this.#setBehind(false));
    this.#onBehind?.();
  }

  #setBehind(behind: boolean): void {
    this.#behind = behind;
    this.#pipe.send(["behind", behind]);
  }

  #receive(request: Request): void {
    this.heard = true;
    if (request[0] !== "query") return void this.#answer(request);
    if (this.#queries.length >= MAX_WAITING_QUERIES) {
      const message = `${MAX_WAITING_QUERIES} of this worker's reads already wait for the supervisor. Try again.`;
      return this.#pipe.send(["failure", request[1], toFailure(localError("STORE_UNAVAILABLE", message))]);
    }
    this.#queries.push(request);
    if (this.#queries.length === 1) void this.#answerQueries();
  }

  async #answerQueries(): Promise<void> {
    for (; this.#queries.length > 0 && !this.#isClosed; this.#queries.shift()) {
      if (this.#pipe.backlog > QUERY_BACKLOG_BYTES) await this.#pipe.written();
      await this.#answer(this.#queries.at(0) as Request);
    }
  }

  async #answer([type, id, service, method, args]: Request): Promise<void> {
    let answer: FromSupervisor;
    try {
      answer = ["result", id, await this.#services.run(service, method, args)];
    } catch (thrown) {
      answer = ["failure", id, toFailure(thrown)];
    }
    if (type !== "notice") this.#pipe.send(answer);
  }
}
