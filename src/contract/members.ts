import type { Schema } from "./schema.js";
import type { Settled } from "./type-display.js";

export type Arguments = readonly Schema[];

interface Common<Args extends Arguments> {
  /** Positional, as on the wire. */
  readonly args?: Args | undefined;
  /** The name on the wire, where it is not the member's key. */
  readonly wireName?: string | undefined;
}

/** What happens to an event whose recipient is not keeping up: it is left out, or only the newest is kept. */
export type SlowPolicy = "skip" | "latest";

/** A call that is answered. */
export interface Method<Args extends Arguments = Arguments, Returns extends Schema | undefined = Schema | undefined>
  extends Common<Args> {
  readonly kind: "method";
  readonly returns?: Returns | undefined;
}

/** A call that is answered with any number of items. */
export interface Stream<Args extends Arguments = Arguments, Yields extends Schema = Schema> extends Common<Args> {
  readonly kind: "stream";
  readonly yields: Yields;
}

/** A call that gets no answer. */
export interface Event<Args extends Arguments = Arguments> extends Common<Args> {
  readonly kind: "event";
  /** Without a policy, every event is queued until the recipient reads it or reaches the hard limit. */
  readonly whenSlow?: SlowPolicy | undefined;
}

/** A stream of a topic's values. */
export interface Subscription<Args extends Arguments = Arguments, Yields extends Schema = Schema> extends Common<Args> {
  readonly kind: "subscription";
  readonly yields: Yields;
  /** @internal Makes the client's iterator: a `FollowFunction`. */
  readonly follow: unknown;
}

/** A JSON value that the server edits. */
export interface LiveDocument<Args extends Arguments = Arguments, Value extends Schema = Schema> extends Common<Args> {
  readonly kind: "document";
  /** Validates each state of the document. The schema's transforms and defaults are not applied. */
  readonly value: Value;
  /** @internal Makes the client's iterator: a `FollowFunction`. */
  readonly follow: unknown;
}

export type ServerMember = Method | Stream | Event | Subscription | LiveDocument;
export type ClientMember = Method | Event;

/**
 * Declares a call that is answered, with a result if `returns` is given.
 *
 * @example
 * const add = method({ args: [z.number(), z.number()], returns: z.number() });
 */
export function method<const Args extends Arguments = [], Returns extends Schema | undefined = undefined>(
  definition: Omit<Method<Args, Returns>, "kind"> = {},
): Settled<Method<Args, Returns>, Args> {
  return { ...definition, kind: "method" };
}

/**
 * Declares a call that the server answers with a stream of items.
 *
 * @example
 * const countTo = stream({ args: [z.int()], yields: z.int() });
 */
export function stream<Yields extends Schema, const Args extends Arguments = []>(
  definition: Omit<Stream<Args, Yields>, "kind">,
): Settled<Stream<Args, Yields>, Args> {
  return { ...definition, kind: "stream" };
}

/**
 * Declares a call that gets no answer.
 *
 * @example
 * const price = event({ args: [z.number()], whenSlow: "latest" });
 */
export function event<const Args extends Arguments = []>(
  definition: Omit<Event<Args>, "kind"> = {},
): Settled<Event<Args>, Args> {
  return { ...definition, kind: "event" };
}
