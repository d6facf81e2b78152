// The interface between the typed layer and a connection of any kind.
import type { Exact } from "../../contract/revive.js";
import type { MessageHeaders, PayloadLayout } from "../../protocol/messages.js";
import type { Source } from "../../util/source.js";
import type { Settings } from "../options.js";
import type { ClientControl } from "./state.js";

/** A call to the server, with its arguments in their order on the wire. */
export interface OutgoingCall {
  readonly kind: "method" | "event" | "stream";
  readonly target: string;
  readonly headers?: MessageHeaders | undefined;
  readonly args: readonly unknown[];
  /** The range of `args` whose optional arguments the caller left out. A subscription's start position follows it. */
  readonly omitted?: readonly [from: number, to: number] | undefined;
  readonly layout?: PayloadLayout;
  /** Set for a subscription or live document, which waits for a connection without a timeout. */
  readonly resumable?: boolean;
  readonly uploads: readonly { readonly source: Source<unknown>; readonly layout?: PayloadLayout }[];
}

/** Gets any number of items, and then one of `complete` and `error`, unless the call is cancelled first. */
export interface Observer {
  item?(value: unknown, exact?: Exact): void;
  complete(result?: unknown, exact?: Exact): void;
  error(error: unknown): void;
}

/** Sends a call, and returns a function that cancels it. */
export type SendCall = (call: OutgoingCall, observer: Observer) => () => void;

/** Handles calls from the server. What it returns or throws is the answer, if the server wants one. */
export interface Listener {
  /** Whether the listener's name is a prefix, so that it gets each matching call that has no listener of its own. */
  readonly isPrefix?: boolean;
  /** Whether the contract says that the method returns a result. A wrapped connection cannot tell from the call. */
  readonly answers?: boolean;
  readonly layout?: PayloadLayout;
  receive(args: readonly unknown[], exact: Exact | undefined, wantsAnswer: boolean, target: string): unknown;
}

/** An `onConnected` hook. The calls that it makes with `send` go ahead of those that wait for the connection. */
export type ConnectedHook = (send: SendCall) => unknown;

/** `listen` and `addConnectedHook` each return a function that undoes them. */
export interface ClientConnection extends ClientControl {
  readonly settings: Settings;
  readonly call: SendCall;
  /** Names match in any case. */
  listen(name: string, listener: Listener): () => void;
  addConnectedHook(hook: ConnectedHook): () => void;
}

/**
 * Starts a call that its owner can end early. While the call is open, `interrupts` holds a function that cancels it
 * and fails it with `reason()`. Returns a function that cancels it silently.
 */
export function interruptible(
  interrupts: { add(interrupt: () => void): unknown; delete(interrupt: () => void): unknown },
  reason: () => unknown,
  observer: Observer,
  start: (observer: Observer) => () => void,
): () => void {
  let state: "open" | "ended" | "interrupted" = "open";
  let cancel: (() => void) | undefined;
  const end = (as: typeof state = "ended"): boolean => {
    if (state !== "open") return false;
    state = as;
    interrupts.delete(interrupt);
    return true;
  };
  const interrupt = (): void => {
    if (!end("interrupted")) return;
    cancel?.();
    observer.error(reason());
  };
  const error = (error: unknown): unknown => end() && observer.error(error);
  interrupts.add(interrupt);
  try {
    cancel = start({
      item: (value, exact) => state === "open" && observer.item?.(value, exact),
      complete: (result, exact) => end() && observer.complete(result, exact),
      error,
    });
  } catch (thrown) {
    error(thrown);
  }
  // Starting reads an upload's first item, which runs the user's code and so can interrupt the call.
  if ((state as string) === "interrupted") cancel?.();
  return () => end() && cancel?.();
}
