import { localError } from "../../contract/errors.js";
import { startTimer } from "../../util/timer.js";
import type { Settings } from "../options.js";
import type { Observer, OutgoingCall, SendCall } from "./client-connection.js";

interface Waiter {
  readonly call: OutgoingCall;
  readonly observer: Observer;
  readonly timer: ReturnType<typeof setTimeout>;
  /** Set once the call has been sent. */
  cancel?: () => void;
}

/** Calls that were made with no connection. They are sent in order when there is one. */
export class WaitingCalls {
  readonly #settings: Settings;
  readonly #explain: () => string;
  readonly #deadlines = new WeakMap<OutgoingCall, number>();
  readonly #waiters = new Set<Waiter>();
  /** Subscriptions wait through every outage, so they do not count toward `maxWaitingCalls`. */
  #resumableCount = 0;

  /** `explain` gives the reason for the error of a call that has waited too long. */
  constructor(settings: Settings, explain: () => string) {
    this.#settings = settings;
    this.#explain = explain;
  }

  readonly add: SendCall = (call, observer) => {
    const { maxWaitingCalls } = this.#settings;
    const hasRoom = this.#waiters.size - this.#resumableCount < maxWaitingCalls;
    if (hasRoom || call.resumable) return this.addAgain(call, observer);
    const message = `${maxWaitingCalls} calls are already waiting for a connection. Await some, or raise maxWaitingCalls.`;
    observer.error(localError("LIMIT_EXCEEDED", message));
    return () => {};
  };

  /** As `add` without the limit, for a call that was accepted before. All of its waits share one `waitTimeoutMs`. */
  readonly addAgain: SendCall = (call, observer) => {
    const { waitTimeoutMs } = this.#settings;
    const deadline = this.#deadlines.get(call) ?? Date.now() + waitTimeoutMs;
    this.#deadlines.set(call, deadline);
    const expire = (): void => {
      this.#remove(waiter);
      const message = `'${call.target}' was not sent within ${waitTimeoutMs} ms. ${this.#explain()}`;
      observer.error(localError("TIMEOUT", message));
    };
    const timer = startTimer(expire, call.resumable ? Infinity : Math.max(0, deadline - Date.now()));
    const waiter: Waiter = { call, observer, timer };
    this.#waiters.add(waiter);
    if (call.resumable) this.#resumableCount++;
    return () => (waiter.cancel ? waiter.cancel() : this.#remove(waiter));
  };

  /** Runs `addCalls`, and puts the calls that it adds ahead of those that were already waiting. */
  addFirst(addCalls: () => void): void {
    const later = [...this.#waiters];
    addCalls();
    for (const waiter of later) if (this.#waiters.delete(waiter)) this.#waiters.add(waiter);
  }

  sendAll(send: SendCall): void {
    for (const waiter of this.#waiters) {
      this.#remove(waiter);
      waiter.cancel = send(waiter.call, waiter.observer);
    }
  }

  /**
   * Fails the waiting calls, since after `stop` the next start may be another user's. Subscriptions only read, so they
   * may go on waiting.
   */
  fail(error: Error, resumableToo: boolean): void {
    for (const waiter of [...this.#waiters]) {
      if ((resumableToo || !waiter.call.resumable) && this.#remove(waiter)) waiter.observer.error(error);
    }
  }

  #remove(waiter: Waiter): boolean {
    clearTimeout(waiter.timer);
    const wasWaiting = this.#waiters.delete(waiter);
    if (wasWaiting && waiter.call.resumable) this.#resumableCount--;
    return wasWaiting;
  }
}
