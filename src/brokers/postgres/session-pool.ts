import { localError } from "../../contract/errors.js";
import { isRefusal } from "./failures.js";
import type { PostgresTarget } from "./options.js";
import { Session, startDeadline, TIMEOUT_MS } from "./session.js";

const MAX_WAITING = 100_000;
/** After Postgres has refused a further connection, those that are open have to do for this long. */
const GROW_AGAIN_MS = 5000;
/** A connection other than the last is closed once it has not been used for this long. */
const MAX_IDLE_MS = 60_000;

interface PoolEvents {
  /** There is no connection, and none can be opened. */
  unreachable(error: Error): void;
  /** A connection has ended that was not closed. */
  ended(): void;
}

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
  readonly #events: PoolEvents;
  /** With those that are still opening. */
  readonly #sessions = new Set<Session>();
  /** The last is used first, so that those which are not needed grow old. */
  #idle: { readonly session: Session; readonly since: number }[] = [];
  readonly #writes = new Set<Waiter>();
  readonly #reads = new Set<Waiter>();
  #max = 1;
  #isOpening = false;
  #growAt = 0;
  #closed = false;

  constructor(target: PostgresTarget, events: PoolEvents) {
    this.#target = target;
    this.#events = events;
  }

  /** Sets how many connections it may have, and closes the idle ones that are too many or too old. */
  resize(max: number): void {
    this.#max = max;
    for (const { session, since } of this.#idle) {
      const allowed = performance.now() - since > MAX_IDLE_MS ? 1 : max;
      if (this.#sessions.size > allowed) void this.#retire(session);
    }
  }

  /** Writes get the next free connection before reads do. */
  async use<T>(kind: "read" | "write", work: (session: Session) => Promise<T>): Promise<T> {
    if (this.#closed) throw new Error("The connection was closed.");
    const session = this.#idle.pop()?.session ?? (await this.#wait(kind === "read" ? this.#reads : this.#writes));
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
    await Promise.all(this.#idle.map(({ session }) => this.#retire(session)));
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
    if (!session.ended && this.#sessions.size > this.#max) void this.#retire(session);
    else if (!session.ended) {
      const waiter = takeFirst(this.#writes) ?? takeFirst(this.#reads);
      if (waiter) waiter.resolve(session);
      else this.#idle.push({ session, since: performance.now() });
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
    let wasOpen = false;
    try {
      const session = new Session(this.#target, "hubwire");
      this.#sessions.add(session);
      session.onEnd = () => {
        this.#forget(session);
        if (wasOpen) this.#events.ended();
      };
      await session.open();
      wasOpen = true;
      this.#isOpening = false;
      this.#release(session);
    } catch (error) {
      this.#isOpening = false;
      this.#growAt = performance.now() + GROW_AGAIN_MS;
      if (this.#sessions.size > 0) return;
      this.#rejectAll(error as Error);
      this.#events.unreachable(error as Error);
    }
  }

  #retire(session: Session): Promise<void> {
    this.#forget(session);
    return session.close();
  }

  #forget(session: Session): void {
    this.#sessions.delete(session);
    this.#idle = this.#idle.filter((idle) => idle.session !== session);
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
