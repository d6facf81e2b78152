import { localError } from "../../../contract/errors.js";
import type { Layout } from "../../../protocol/messages.js";
import type { Observer, Request } from "../../connection/channel.js";
import type { State } from "../../connection/state.js";

/** What a foreign connection tells. A loss must come before the failures of the calls that it cut off. */
export interface ForeignEvents {
  lost(cause: Error | undefined): void;
  /** A loss or a failed attempt, from a connection that knows just where that leaves it. */
  down(state: State & { readonly error: Error }): void;
  changed(): void;
}

/** Another library's connection, which does its own reconnecting and which its owner may also start and stop. */
export interface Foreign {
  readonly status: "stopped" | "connecting" | "connected" | "reconnecting";
  describe(): Omit<Extract<State, { status: "connected" }>, "status">;
  observe(events: ForeignEvents): void;
  /** The client has been closed, and needs no more events. */
  release?(): void;
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Made only while connected. It may throw, but must not tell the observer anything before it returns. */
  call(request: Request, observer: Observer): () => void;
  /** Returns the way to stop listening. */
  listen(name: string, receive: (...args: unknown[]) => Promise<unknown>): () => void;
  /** A value in the form that the library can send. */
  encode(value: unknown, layout: Layout | undefined): unknown;
}

export function lostError(cause?: Error): Error {
  return localError("CONNECTION_LOST", cause?.message ?? "The connection ended.", cause);
}
