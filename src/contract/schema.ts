import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Shape } from "./shape.js";

/** A schema of any Standard Schema library. */
export type Schema<In = unknown, Out = In> = StandardSchemaV1<In, Out>;
/** What the sender of a value passes. */
export type Input<S extends Schema> = StandardSchemaV1.InferInput<S>;
/** What the receiver of a value gets. */
export type Output<S extends Schema> = StandardSchemaV1.InferOutput<S>;

/** What `optional`, `upload`, `named` and `shaped` add to a schema. */
export interface Marks {
  readonly "~optional"?: true;
  readonly "~upload"?: true;
  readonly "~name"?: string;
  readonly "~shape"?: Shape;
  /** What the sender puts in place of an argument that is left out. */
  readonly "~default"?: unknown;
  /** @internal The library's own schema, which a shape is derived from. */
  readonly "~source"?: Schema;
  /** Orders the keys of a value that is about to be sent as JSON. */
  readonly "~order"?: (value: unknown) => unknown;
}

/** A trailing argument that may be left out. */
export interface Optional<In, Out> extends Schema<In, Out> {
  readonly "~optional": true;
}

/** An argument that is a stream of values from the client. */
export interface Upload<In, Out> extends Schema<In, Out> {
  readonly "~upload": true;
}

type Marked<S extends Schema> = Schema<Input<S>, Output<S>> & Pick<S, keyof S & keyof Marks>;

// Makes a wrapper, since the user's schema may be frozen, or used elsewhere without the mark.
function mark<Result>(schema: Schema & Marks, marks: Marks): Result {
  const earlier = Object.keys(schema).flatMap((key) => (key[0] === "~" ? [[key, Reflect.get(schema, key)]] : []));
  return { "~standard": schema["~standard"], "~source": schema, ...Object.fromEntries(earlier), ...marks };
}

/**
 * Marks a trailing argument that may be left out or `null`. The receiver then gets the schema's default, or
 * `undefined`.
 *
 * @example
 * method({ args: [z.string(), optional(z.int().default(20))] });
 */
export function optional<S extends Schema>(schema: S): Optional<Input<S>, Output<S>> {
  return mark(schema, { "~optional": true });
}

/**
 * Marks an argument as a stream from the client, each item of which has this schema.
 *
 * @example
 * method({ args: [upload(z.number())], returns: z.number() });
 */
export function upload<S extends Schema>(schema: S): Upload<Input<S>, Output<S>> {
  return mark(schema, { "~upload": true });
}

/**
 * Gives an argument a name, for error messages and generated code.
 *
 * @example
 * method({ args: [named("room", z.string())] });
 */
export function named<S extends Schema>(name: string, schema: S): Marked<S> {
  return mark(schema, { "~name": name });
}

/**
 * States where a schema's values have dates, bytes and bigints, for a schema from which that cannot be derived.
 *
 * @example
 * const Timestamp = shaped(z.custom<Date>(), "date");
 */
export function shaped<S extends Schema>(schema: S, shape: Shape): Marked<S> {
  return mark(schema, { "~shape": shape });
}

const unchecked: Schema = { "~standard": { version: 1, vendor: "hubwire", validate: (value) => ({ value }) } };

/**
 * A schema that has a type and checks nothing. With a shape, dates, bytes and bigints still arrive as such.
 *
 * @example
 * const Reading = typed<{ at: Date }>({ properties: { at: "date" } });
 */
export function typed<T>(shape?: Shape): Schema<T> {
  return (shape ? shaped(unchecked, shape) : unchecked) as Schema<T>;
}
