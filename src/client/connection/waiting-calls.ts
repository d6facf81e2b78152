import { localError } from "../../contract/errors.js";
import { startTimer } from "../../util/timer.js";
import type { Settings } from "../options.js";
import type { Observer, Request } from "./channel.js";

interface Waiter {
  readonly request: Request;
  readonly observer: Observer;
  readonly timer: ReturnType<typeof setTimeout>;
  /** Set once the call has been sent. */
  cancel?: () => void;
}

/** Calls that were made with no connection. They are sent in order when there is one. */
export class WaitingCalls {
  readonly #settings: Settings;
  readonly #explain: () => string;
  readonly #deadlines = new WeakMap<Request, number>();
  readonly #waiters = new Set<Waiter>();
  /** Subscriptions wait through every outage, and must not take the places of calls. */
  #patient = 0;

  /** `explain` says, of a call that has waited too long, what it was waiting for. */
  constructor(settings: Settings, explain: () => string) {
    this.#settings = settings;
    this.#explain = explain;
  }

  /** Returns the way to cancel the call. */
  add(request: Request, observer: Observer): () => void {
    const { maxWaitingCalls } = this.#settings;
    if (this.#waiters.size - this.#patient < maxWaitingCalls || request.patient)
      return this.addAgain(request, observer);
    const message = `${maxWaitingCalls} calls are already waiting for a connection. Await some, or raise maxWaitingCalls.`;
    observer.error(localError("LIMIT_EXCEEDED", message));
    return () => {};
  }

  /** As `add`, for a call that was accepted before. All of its waits share one `waitTimeoutMs`. */
  readonly addAgain = (request: Request, observer: Observer): (() => void) => {
    const { waitTimeoutMs } = this.#settings;
    const deadline = this.#deadlines.get(request) ?? Date.now() + waitTimeoutMs;
    this.#deadlines.set(request, deadline);
    const timer = startTimer(
      () => {
        this.#remove(waiter);
        observer.error(
          localError("TIMEOUT", `'${request.target}' was not sent within ${waitTimeoutMs} ms. ${this.#explain()}`),
        );
      },
      request.patient ? Infinity : Math.max(0, deadline - Date.now()),
    );
    const waiter: Waiter = { request, observer, timer };
    this.#waiters.add(waiter);
    if (request.patient) this.#patient++;
    return () => (waiter.cancel ? waiter.cancel() : this.#remove(waiter));
  };

  /** Puts the calls that `add` adds ahead of those that are already waiting. */
  addFirst(add: () => void): void {
    const later = [...this.#waiters];
    add();
    for (const waiter of later) if (this.#waiters.delete(waiter)) this.#waiters.add(waiter);
  }

  sendAll(send: (request: Request, observer: Observer) => () => void): void {
    for (const waiter of this.#waiters) {
      this.#remove(waiter);
      waiter.cancel = send(waiter.request, waiter.observer);
    }
  }

  failAll(error: Error): void {
    this.sendAll((_request, observer) => {
      observer.error(error);
      return () => {};
    });
  }

  /** The next start may be someone else's, so no call is kept for it. A subscription only reads, and goes on waiting. */
  failCalls(error: Error): void {
    for (const waiter of [...this.#waiters]) {
      if (waiter.request.patient || !this.#waiters.has(waiter)) continue;
      this.#remove(waiter);
      waiter.observer.error(error);
    }
  }

  #remove(waiter: Waiter): void {
    clearTimeout(waiter.timer);
    if (this.#waiters.delete(waiter) && waiter.request.patient) this.#patient--;
  }
}

/** A hook that never settles would otherwise leave calls waiting, and the client connecting, for ever. */
export function greetingDeadline({ connectTimeoutMs }: Settings, fail: (error: Error) => unknown) {
  const fix = "Make its calls on its argument, or raise connectTimeoutMs.";
  const message = `onConnected did not finish within ${connectTimeoutMs} ms. ${fix}`;
  return startTimer(() => fail(localError("TIMEOUT", message)), connectTimeoutMs);
}
