import { localError } from "../../contract/errors.js";
import { isRefusal } from "./failures.js";
import type { PostgresTarget } from "./options.js";
import { Session, startDeadline, TIMEOUT_MS } from "./session.js";

const MAX_WAITING = 100_000;
/** After Postgres has refused a further connection, those that are open have to do for this long. */
const GROW_AGAIN_MS = 5000;

interface Waiter {
  resolve(session: Session): void;
  reject(error: Error): void;
}

const busy = (): Error =>
  localError("STORE_UNAVAILABLE", "Too many calls wait for a connection to Postgres. Raise maxConnections.");

/**
 * The connections that run statements, opened as they are needed. pg's own pool fails a call when Postgres refuses one
 * more connection, though others are open, and has no way to put a lease's renewal ahead of many reads.
 */
export class SessionPool {
  readonly #target: PostgresTarget;
  readonly #max: number;
  readonly #onUnreachable: (error: Error) => void;
  /** With those that are still opening. */
  readonly #sessions = new Set<Session>();
  readonly #idle = new Set<Session>();
  readonly #writes = new Set<Waiter>();
  readonly #reads = new Set<Waiter>();
  #isOpening = false;
  #growAt = 0;
  #closed = false;

  /** `onUnreachable` is called when there is no connection and none can be opened. */
  constructor(target: PostgresTarget, max: number, onUnreachable: (error: Error) => void) {
    this.#target = target;
    this.#max = max;
    this.#onUnreachable = onUnreachable;
  }

  /** Writes get the next free connection before reads do. */
  async use<T>(kind: "read" | "write", work: (session: Session) => Promise<T>): Promise<T> {
    if (this.#closed) throw new Error("The connection was closed.");
    const session = takeFirst(this.#idle) ?? (await this.#wait(kind === "read" ? this.#reads : this.#writes));
    try {
      return await work(session);
    } catch (error) {
      // Its backend may be ending, or belong to a server that has become a replica.
      if (!isRefusal(error)) session.destroy(error as Error);
      throw error;
    } finally {
      this.#release(session);
    }
  }

  /** Ends every connection, and fails every call. */
  clear(error: Error): void {
    this.#rejectAll(error);
    for (const session of this.#sessions) session.destroy(error);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#idle].map((session) => session.close()));
    this.clear(new Error("The connection was closed."));
  }

  #wait(queue: Set<Waiter>): Promise<Session> {
    if (queue.size >= MAX_WAITING) return Promise.reject(busy());
    let cancel: () => void;
    return new Promise<Session>((resolve, reject) => {
      const waiter = { resolve, reject };
      queue.add(waiter);
      this.#grow();
      // Started after the connection's own deadline, so that a Postgres which hangs is not reported as a busy one.
      cancel = startDeadline(TIMEOUT_MS + 100, () => queue.delete(waiter) && reject(busy()));
    }).finally(() => cancel());
  }

  #release(session: Session): void {
    if (!session.ended) {
      const waiter = takeFirst(this.#writes) ?? takeFirst(this.#reads);
      if (waiter) waiter.resolve(session);
      else this.#idle.add(session);
    }
    this.#grow();
  }

  #grow(): void {
    const { size } = this.#sessions;
    if (this.#isOpening || size >= this.#max || this.#writes.size + this.#reads.size === 0) return;
    if (size === 0 || performance.now() >= this.#growAt) void this.#open();
  }

  async #open(): Promise<void> {
    this.#isOpening = true;
    try {
      const session = new Session(this.#target, "hubwire");
      this.#sessions.add(session);
      session.onEnd = () => {
        this.#sessions.delete(session);
        this.#idle.delete(session);
      };
      await session.open();
      this.#isOpening = false;
      this.#release(session);
    } catch (error) {
      this.#isOpening = false;
      this.#growAt = performance.now() + GROW_AGAIN_MS;
      if (this.#sessions.size > 0) return;
      this.#rejectAll(error as Error);
      this.#onUnreachable(error as Error);
    }
  }

  #rejectAll(error: Error): void {
    for (const queue of [this.#writes, this.#reads]) {
      for (const { reject } of queue) reject(error);
      queue.clear();
    }
  }
}

function takeFirst<T>(set: Set<T>): T | undefined {
  const [first] = set;
  if (first !== undefined) set.delete(first);
  return first;
}
