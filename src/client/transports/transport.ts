import type { Encoded } from "../../protocol/codec.js";
import type { TransportName } from "../../protocol/negotiation.js";

/** An open transport. Aborting the signal that it was opened with drops it. */
export interface Transport {
  /** Resolves when the transport can take more. It is not called again before that. */
  send(data: Encoded): Promise<void>;
  /** Closes it in an orderly way, so that the server does not wait for a resume. */
  close(): Promise<unknown>;
}

export interface TransportEvents {
  data(bytes: Uint8Array): void;
  /** May be called more than once, and before the transport is open. */
  closed(error?: unknown): void;
}

/** The result of negotiating: a connection that the server has created, and that is not yet open. */
export interface NegotiatedConnection {
  readonly id?: string | undefined;
  readonly transport: TransportName;
  readonly stateful?: boolean | undefined;
  /** How long the credentials last, if the server said. */
  readonly lifetimeSeconds?: number | undefined;
  /** Opens the transport, or opens it again to resume. */
  open(events: TransportEvents, signal: AbortSignal): Promise<Transport>;
  /** Sends the server new credentials, and resolves with their lifetime in seconds. */
  renew?(signal: AbortSignal): Promise<number | undefined>;
}

/** Negotiates a connection on the best transport that has not `failed`. Resolves with `undefined` if none is left. */
export type Negotiate = (
  failed: readonly TransportName[],
  signal: AbortSignal,
) => Promise<NegotiatedConnection | undefined>;
