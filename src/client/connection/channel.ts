import type { Exact } from "../../contract/revive.js";
import type { Layout, MessageHeaders } from "../../protocol/messages.js";
import type { Source } from "../../util/source.js";

/** A call to the server, as it travels. */
export interface Request {
  readonly kind: "method" | "event" | "stream";
  readonly target: string;
  readonly headers?: MessageHeaders | undefined;
  readonly args: readonly unknown[];
  /** Where in `args` the optional arguments that were left out begin and end. A subscription's start follows them. */
  readonly omitted?: readonly [from: number, to: number] | undefined;
  readonly layout?: Layout;
  /** It waits for a connection however long that takes. */
  readonly patient?: boolean;
  readonly uploads: readonly { readonly source: Source<unknown>; readonly layout?: Layout }[];
}

/** Gets any number of items, and then one of `complete` and `error`, unless the call is cancelled first. */
export interface Observer {
  item?(value: unknown, exact?: Exact): void;
  complete(result?: unknown, exact?: Exact): void;
  error(error: unknown): void;
}

/** Takes a call from the server. What it returns, or throws, is the answer if one is wanted. */
export interface Listener {
  readonly layout?: Layout;
  receive(args: readonly unknown[], exact: Exact | undefined, wantsAnswer: boolean, target: string): unknown;
}

/** Listening for this takes every name that has no listener of its own. */
export const ANY_NAME = "";

/** All that the typed layer needs of a connection. */
export interface Channel {
  /** Returns the way to cancel the call. */
  call(request: Request, observer: Observer): () => void;
  /** Names match in any case. Returns the way to stop listening. */
  listen(name: string, listener: Listener): () => void;
}
