import type { Encoded } from "../../protocol/codec.js";
import type { TransportName } from "../../protocol/negotiation.js";

/** An open transport. Aborting the signal that it was opened with drops it. */
export interface Wire {
  /** Resolves when the next may be sent. Only one is sent at a time. */
  send(data: Encoded): Promise<void>;
  /** Says goodbye in the transport's own way. */
  close(): Promise<unknown>;
}

export interface WireEvents {
  data(bytes: Uint8Array): void;
  /** May be called more than once, and before the wire is open. */
  closed(error?: unknown): void;
}

/** A connection that the server has agreed to, and the way to reach it. */
export interface Line {
  readonly id?: string | undefined;
  readonly transport: TransportName;
  readonly stateful?: boolean | undefined;
  /** How long the credentials last, if the server said. */
  readonly lifetimeSeconds?: number | undefined;
  /** Opens the transport, or opens it again to resume. */
  open(events: WireEvents, signal: AbortSignal): Promise<Wire>;
  /** Shows the server fresh credentials, and gives their lifetime. */
  renew?(signal: AbortSignal): Promise<number | undefined>;
}

/** Agrees a connection on the best transport that is not among those that have failed. */
export type Dial = (failed: readonly TransportName[], signal: AbortSignal) => Promise<Line | undefined>;
