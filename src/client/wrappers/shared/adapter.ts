import { localError } from "../../../contract/errors.js";
import type { PayloadLayout } from "../../../protocol/messages.js";
import type { SendCall } from "../../connection/client-connection.js";
import type { State } from "../../connection/state.js";

/** What an adapter reports. It must report a lost connection before it fails the calls that were open on it. */
export interface AdapterEvents {
  /** The connection was lost, or an attempt to connect failed, which leaves it in this state. */
  down(state: State & { readonly error: Error }): void;
  /** The status may have changed in any other way. */
  changed(): void;
}

/** Adapts another library's connection, which does its own reconnecting and which its owner may also start and stop. */
export interface ClientAdapter {
  readonly status: "stopped" | "connecting" | "connected" | "reconnecting";
  describe(): Omit<Extract<State, { status: "connected" }>, "status">;
  observe(events: AdapterEvents): void;
  /** The client has been closed, and needs no more events. */
  release?(): void;
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Used only while connected. It may throw, but must not call the observer before it returns. */
  readonly call: SendCall;
  /** Returns a function that removes the listener. */
  listen(name: string, receive: (...args: unknown[]) => Promise<unknown>): () => void;
  /** A value in the form that the library can send. */
  encode(value: unknown, layout: PayloadLayout | undefined): unknown;
}

export function lostError(cause?: Error): Error {
  return localError("CONNECTION_LOST", cause?.message ?? "The connection ended.", cause);
}
