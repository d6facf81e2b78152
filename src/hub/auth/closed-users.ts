import type { CloseOptions } from "../types.js";

/** How a user's connections were closed. */
export interface UserClose extends CloseOptions {
  readonly reason: string | undefined;
}

type Listener = (close: UserClose) => void;

const MAX_REMEMBERED = 10_000;
/** Used for a request that began before a close that has been forgotten, since that close may have been of its user. */
const UNKNOWN: UserClose = { reason: undefined, allowReconnect: true };

let closes = 0;

/** How often this process has closed a user, in any hub. It tells whether a request began before or after a close. */
export const closesSoFar = (): number => closes;

/** Makes `users.close` also reach connections that are authenticated but have not yet entered the hub. */
export class ClosedUsers {
  /** Oldest first. */
  readonly #recent = new Map<string, UserClose & { readonly number: number }>();
  readonly #listeners = new Map<string, Set<Listener>>();
  #lastForgotten = 0;

  add(userId: string, close: UserClose): void {
    this.#recent.delete(userId);
    this.#recent.set(userId, { ...close, number: ++closes });
    for (const [oldest, { number }] of this.#recent) {
      if (this.#recent.size <= MAX_REMEMBERED) break;
      this.#recent.delete(oldest);
      this.#lastForgotten = number;
    }
    for (const listener of [...(this.#listeners.get(userId) ?? [])]) listener(close);
  }

  /** A close of this user since `moment`. It is for a request whose `authenticate` was still running at the time. */
  since(userId: string, moment: number): UserClose | undefined {
    const close = this.#recent.get(userId);
    if (close && close.number > moment) return close;
    return this.#lastForgotten > moment ? UNKNOWN : undefined;
  }

  /** For a connection that waits for its transport or its handshake. Returns a function that stops listening. */
  listen(userId: string, listener: Listener): () => void {
    const listeners = this.#listeners.get(userId) ?? new Set();
    this.#listeners.set(userId, listeners.add(listener));
    return () => listeners.delete(listener) && listeners.size === 0 && this.#listeners.delete(userId);
  }
}
