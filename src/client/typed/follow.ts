import type { Member } from "../../contract/contract.js";
import { HubError, localError, RemoteError } from "../../contract/errors.js";
import type { FollowOptions, FollowState, Start, SubscribeOptions } from "../../contract/position.js";
import { backOff } from "../../util/retry.js";
import { startTimer } from "../../util/timer.js";
import type { Observer } from "../connection/channel.js";
import type { ClientControl } from "../connection/state.js";

/** One call of a member whose stream outlives its connection. */
export interface Following {
  readonly member: Pick<Member, "key" | "result">;
  readonly options: SubscribeOptions;
  readonly maxBufferedItems: number;
  /** The client. A subscriber on the server has none. */
  readonly host?: Pick<ClientControl, "watch"> | undefined;
  /** Opens the stream, with these arguments after the contract's own. Returns the way to cancel it. */
  open(observer: Observer, ...more: (Start | null)[]): () => void;
}

/**
 * Makes what such a call returns, and names its options. A member brings its own, so that a page whose contracts have
 * no subscription or live document does not load the code for one.
 */
export type Follower = ((following: Following) => unknown) & { readonly optionKeys: readonly string[] };

interface LastingObserver extends Observer {
  /** The client was closed. */
  closed(): void;
}

/** What a binding is told, since it may be handed an iterator whose options it did not choose. */
export interface FollowWatcher {
  /** `error` is why the handler is being retried, or `undefined` in any other state. */
  retrying(error: Error | undefined): void;
  /** The values that follow are those of a new log, and may repeat the ones before. */
  logLost(): void;
}

/**
 * ASP.NET Core's texts for a handler or rule that threw, unless the text of a refusal follows. Only the text can tell,
 * because a wrapped connection gives no headers. An error while streaming is not among them: the server itself waits
 * for a store that is away, so that is a failed document, or a value or a store that would fail again.
 */
const UNEXPECTED =
  /^(An unexpected error occurred invoking '.*?' on|Failed to invoke '.*?' due to an error on) the server\.(?! (Hub|InvalidData)Exception: )/;

function isUnexpected(error: unknown): error is RemoteError {
  return error instanceof RemoteError && error.code === "REMOTE_ERROR" && UNEXPECTED.test(error.message);
}

/** A stream that is opened again when its connection is lost and, once it has been live, when its handler fails. */
export class LastingStream {
  state: FollowState = { status: "loading" };
  watcher: FollowWatcher | undefined;
  readonly #open: (observer: Observer) => () => void;
  readonly #options: FollowOptions;
  readonly #host: Following["host"];
  readonly #observer: LastingObserver;
  /** The call that is under way, or the wait for the next. */
  #current: { cancel?: () => void } = {};
  #lastError: unknown;

  constructor(
    open: (observer: Observer) => () => void,
    { options, host }: Pick<Following, "options" | "host">,
    observer: LastingObserver,
  ) {
    checkOptions(options);
    this.#open = open;
    this.#options = options;
    this.#host = host;
    this.#observer = observer;
  }

  open(): void {
    // A call can fail before it returns, and the next attempt is then already the current one.
    const own: { cancel?: () => void } = {};
    this.#current = own;
    let hadItem = false;
    try {
      own.cancel = this.#open({
        item: (value, exact) => {
          hadItem = true;
          this.#observer.item?.(value, exact);
          if (this.state.status !== "live") this.#setState({ status: "live" });
        },
        complete: () => this.#observer.complete(),
        error: (error) => {
          const code = error instanceof HubError && error.code;
          // Each lost call has an error of its own. A client that has given up fails every attempt with the same one.
          const isNew = error !== this.#lastError;
          this.#lastError = error;
          if (code === "CONNECTION_LOST" && isNew) this.open();
          else if (code === "CLOSED") this.#observer.closed();
          // A document that has failed sends its value first, so its error is final whatever its text.
          else if (!hadItem && this.state.status !== "loading" && isUnexpected(error)) this.#retry(error);
          else this.#observer.error(error);
        },
      });
    } catch (error) {
      this.#observer.error(error);
    }
  }

  /** Cancels it until `open` is called again. */
  cancel(): void {
    this.#current.cancel?.();
  }

  close(): void {
    this.cancel();
    this.#setState({ status: "closed" });
  }

  #retry(error: Error): void {
    const { retry = backOff } = this.#options;
    const attempt = this.state.status === "retrying" ? this.state.attempt + 1 : 0;
    let delay: number | null | undefined;
    try {
      delay = typeof retry === "function" ? retry({ attempt, error }) : retry[attempt];
    } catch (thrown) {
      return this.#observer.error(thrown);
    }
    if (typeof delay !== "number") return this.#observer.error(error);
    // The retry function may have ended the subscription.
    if (this.state.status !== "closed") this.#openAfter(delay);
    this.#setState({ status: "retrying", attempt, error });
  }

  #openAfter(delay: number): void {
    const { signal } = this.#options;
    const cancel = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", hurry);
      stopWatching?.();
    };
    const wake = (): void => {
      cancel();
      this.open();
    };
    // No call is under way to be failed by an aborted signal or a closed client, so the next is made at once.
    const hurry = (): void => {
      clearTimeout(timer);
      timer = startTimer(wake, 0);
    };
    let timer = startTimer(wake, signal?.aborted ? 0 : delay);
    signal?.addEventListener("abort", hurry);
    const stopWatching = this.#host?.watch(({ status }) => status === "closed" && hurry());
    this.#current = { cancel };
  }

  #setState(state: FollowState): void {
    if (this.state.status === "closed") return;
    this.state = state;
    this.watcher?.retrying(state.status === "retrying" ? state.error : undefined);
    try {
      this.#options.onState?.(state);
    } catch (error) {
      // It would otherwise be thrown into the connection, which other calls share.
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
