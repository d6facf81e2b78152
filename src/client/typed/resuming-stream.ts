import type { ContractMember } from "../../contract/contract.js";
import { HubError, localError, RemoteError } from "../../contract/errors.js";
import type { FollowOptions, FollowState, Start, SubscribeOptions } from "../../contract/position.js";
import { retryDelay } from "../../util/retry.js";
import { asIterator } from "../../util/source.js";
import { startTimer } from "../../util/timer.js";
import type { Observer } from "../connection/client-connection.js";
import type { ClientControl } from "../connection/state.js";

/** One call of a subscription or live document. */
export interface FollowCall {
  readonly member: Pick<ContractMember, "key" | "result">;
  readonly options: SubscribeOptions;
  readonly maxBufferedItems: number;
  /** Absent for a subscriber on the server. */
  readonly client?: Pick<ClientControl, "watch"> | undefined;
  /** Opens the stream, with these arguments after the contract's own. Returns a function that cancels it. */
  open(observer: Observer, ...more: (Start | null)[]): () => void;
}

/**
 * Makes the iterator that such a call returns. The contract's member carries this function, so that a page whose
 * contracts have no subscription or live document does not load the code for one.
 */
export type FollowFunction = ((call: FollowCall) => unknown) & { readonly optionKeys: readonly string[] };

interface ResumingObserver extends Observer {
  /** The client was closed. */
  closed(): void;
}

/** Lets a binding watch an iterator. It cannot use `onState` or `onGap`, since the application sets those options. */
export interface FollowWatcher {
  /** `error` is why the handler is being retried, or `undefined` in any other state. */
  retrying(error: Error | undefined): void;
  /** The values that follow are those of a new log, and may repeat the ones before. */
  logLost(): void;
}

/**
 * Matches ASP.NET Core's text for a handler or rule that threw something other than a `HubException`. A wrapped
 * connection gives no headers, so only the text can tell. An error in the middle of a stream does not match: the server
 * itself waits for an unavailable store, so such an error would only happen again.
 */
const UNEXPECTED =
  /^(An unexpected error occurred invoking '.*?' on|Failed to invoke '.*?' due to an error on) the server\.(?! (Hub|InvalidData)Exception: )/;

function isUnexpected(error: unknown): error is RemoteError {
  return error instanceof RemoteError && error.code === "REMOTE_ERROR" && UNEXPECTED.test(error.message);
}

/** A stream that is opened again when its connection is lost and, once it has been live, when its handler fails. */
export class ResumingStream {
  state: FollowState = { status: "loading" };
  watcher: FollowWatcher | undefined;
  readonly #call: FollowCall;
  readonly #observer: ResumingObserver;
  /** The call that is under way, or the wait for the next. */
  #current: { cancel?: () => void } = {};
  #lastError: unknown;

  constructor(call: FollowCall, observer: ResumingObserver) {
    checkOptions(call.options);
    this.#call = call;
    this.#observer = observer;
  }

  /** Makes the iterator for the application, which also has the properties of `own`. */
  iterator<Own extends object>(own: Own, next: () => Promise<IteratorResult<unknown>>, stop: () => void) {
    const setWatcher = (watcher: FollowWatcher): unknown => (this.watcher = watcher);
    Object.defineProperty(own, "state", { get: () => this.state, enumerable: true });
    return asIterator(Object.assign(own as Own & { readonly state: FollowState }, { setWatcher }), next, stop);
  }

  open(): void {
    // A call can fail before `open` returns and start the next attempt, whose `cancel` must not then be overwritten.
    const own: { cancel?: () => void } = {};
    this.#current = own;
    let hadItem = false;
    try {
      own.cancel = this.#call.open({
        item: (value, exact) => {
          hadItem = true;
          this.#observer.item?.(value, exact);
          if (this.state.status !== "live") this.#setState({ status: "live" });
        },
        complete: () => this.#observer.complete(),
        error: (error) => {
          const code = error instanceof HubError && error.code;
          // A client that has given up fails every attempt with the same error, and opening again would loop.
          const isNew = error !== this.#lastError;
          this.#lastError = error;
          if (code === "CONNECTION_LOST" && isNew) this.open();
          else if (code === "CLOSED") this.#observer.closed();
          // A failed document sends its value and then its error, so an error after an item is never retried.
          else if (!hadItem && this.state.status !== "loading" && isUnexpected(error)) this.#retry(error);
          else this.#observer.error(error);
        },
      });
    } catch (error) {
      this.#observer.error(error);
    }
  }

  /** Cancels the stream until `open` is called again. */
  cancel(): void {
    this.#current.cancel?.();
  }

  close(): void {
    this.cancel();
    this.#setState({ status: "closed" });
  }

  #retry(error: Error): void {
    const attempt = this.state.status === "retrying" ? this.state.attempt + 1 : 0;
    let delay: number | undefined;
    try {
      delay = retryDelay(this.#call.options.retry, { attempt, error });
    } catch (thrown) {
      return this.#observer.error(thrown);
    }
    if (delay === undefined) return this.#observer.error(error);
    // The retry function may have ended the subscription.
    if (this.state.status !== "closed") this.#openAfter(delay);
    this.#setState({ status: "retrying", attempt, error });
  }

  #openAfter(delay: number): void {
    const { signal } = this.#call.options;
    const cancel = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", skipDelay);
      stopWatching?.();
    };
    const wake = (): void => {
      cancel();
      this.open();
    };
    // On an abort or a close, the next attempt is made at once, so that it fails with the right error.
    const skipDelay = (): void => {
      clearTimeout(timer);
      timer = startTimer(wake, 0);
    };
    let timer = startTimer(wake, signal?.aborted ? 0 : delay);
    signal?.addEventListener("abort", skipDelay);
    const stopWatching = this.#call.client?.watch(({ status }) => status === "closed" && skipDelay());
    this.#current = { cancel };
  }

  #setState(state: FollowState): void {
    if (this.state.status === "closed") return;
    this.state = state;
    this.watcher?.retrying(state.status === "retrying" ? state.error : undefined);
    try {
      this.#call.options.onState?.(state);
    } catch (error) {
      // The listener's error would otherwise be thrown into the connection, which other calls share.
      this.#observer.error(error);
    }
  }
}

function checkOptions({ onInvalid, onState, retry }: FollowOptions): void {
  for (const [name, value] of Object.entries({ onInvalid, onState, retry })) {
    if (value === undefined || typeof value === "function" || (name === "retry" && Array.isArray(value))) continue;
    throw localError("INVALID_OPTION", `${name} must be a function${name === "retry" ? " or a list of delays" : ""}.`);
  }
}
