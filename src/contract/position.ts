import type { CallOptions } from "./infer.js";
import { isRecord, type Shape } from "./shape.js";

/** A place in a topic. Offsets count from 1, and a log that was lost starts again under another epoch. */
export interface Position {
  readonly epoch: string;
  readonly offset: number;
}

/** Where a subscriber begins: with what comes next, with the last few values, or after a position. */
export type Start = "now" | { readonly last: number } | Position;

/** Values that a subscriber missed and can no longer get. */
export interface Gap {
  /** How many, or `null` if the log was lost. */
  readonly missed: number | null;
}

/** One item of a subscription on the wire. Its position is that of its last value. */
export interface TopicBatch<T = unknown> extends Position {
  readonly values: readonly T[];
  /** Values that were missed just before these. */
  readonly gap?: Gap;
}

/** The state of a subscription or live document. A lost connection shows in the client's state, and not here. */
export type FollowState =
  | { readonly status: "loading" | "live" | "closed" }
  /** Its handler failed with an unexpected error. `attempt` is 0 for the first retry since it was last live. */
  | { readonly status: "retrying"; readonly attempt: number; readonly error: Error };

/** Passed after all of a live document's arguments. A subscription takes them too. */
export interface FollowOptions extends CallOptions {
  /**
   * Called for a value or state that the contract refuses, which is then skipped. Without it, such a value throws.
   * @example hub.server.history("lobby", { onInvalid: () => toast("Reload to see all messages.") });
   */
  readonly onInvalid?: ((error: Error, value: unknown) => unknown) | undefined;
  /** Called on each change of the iterator's `state`. */
  readonly onState?: ((state: FollowState) => void) | undefined;
  /**
   * The delays in milliseconds before a handler that failed with an unexpected error is called again, in the form of
   * the client's `retry`. Default: for ever, from half a second up to 30 s, with jitter.
   */
  readonly retry?:
    | readonly number[]
    | ((context: { readonly attempt: number; readonly error: Error }) => number | undefined | null)
    | undefined;
}

/** Passed after all of a subscription's arguments. */
export interface SubscribeOptions extends FollowOptions {
  /** Default: the oldest value that is retained. */
  readonly from?: Start | undefined;
  /** Called when values were missed, after which the subscription continues. Without it, a gap throws. */
  readonly onGap?: ((gap: Gap) => unknown) | undefined;
}

export const START_SHAPE: Shape = { properties: { epoch: "any", offset: "any", last: "any" } };
export const START_FORMS = 'null, "now", { last } or { epoch, offset }, with whole numbers from 0';

export function batchShape(value: Shape): Shape {
  return {
    properties: { epoch: "any", offset: "any", values: { items: value }, gap: { properties: { missed: "any" } } },
  };
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function isPosition(value: unknown): value is Position {
  return isRecord(value) && typeof value.epoch === "string" && isCount(value.offset);
}

export function isStart(value: unknown): value is Start {
  return value === "now" || isPosition(value) || (isRecord(value) && isCount(value.last));
}
