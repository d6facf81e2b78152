import type { StandardSchemaV1 } from "@standard-schema/spec";
import { shapeOf } from "./derive.js";
import { localError, publicError } from "./errors.js";
import { isPromise } from "./promise.js";
import { type Exact, kindOf, revive } from "./revive.js";
import type { Marks, Schema } from "./schema.js";
import type { Scalar, Shape } from "./shape.js";

export type MaybePromise<T> = T | Promise<T>;
type Result = StandardSchemaV1.Result<unknown>;

/** Goes on at once when there is nothing to wait for, so that synchronous schemas and handlers make no promise. */
export function andThen<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return isPromise(value) ? value.then(next) : next(value);
}

/** One place in a contract where a value travels: an argument, a result or a stream's item. */
export class Slot {
  readonly schema: Schema & Marks;
  /** What errors call this place. */
  readonly label: string;
  #shape: Shape | undefined;

  constructor(schema: Schema, label: string) {
    this.schema = schema;
    this.label = label;
  }

  /** Derived on first use, so that a large contract costs nothing to load. */
  get shape(): Shape {
    this.#shape ??= shapeOf(this.schema);
    return this.#shape;
  }

  /** The schema's output for a decoded value. A refusal throws an error that only an argument's sender may read. */
  parse(decoded: unknown, exact?: Exact, isArgument = false): MaybePromise<unknown> {
    const standard = this.schema["~standard"];
    if (decoded !== null && decoded !== undefined) {
      // Nearly every value comes this way, so it makes no closure unless the schema is asynchronous.
      const value = revive(decoded, this.shape, exact);
      const result = standard.validate(value);
      if (isPromise(result)) return result.then((settled) => this.#output(settled, isArgument, value));
      return this.#output(result, isArgument, value);
    }
    if (this.schema["~optional"]) {
      return andThen(standard.validate(undefined), (result) => (result.issues ? undefined : result.value));
    }
    return andThen(standard.validate(decoded), (result) => {
      if (!result.issues) return result.value;
      // Neither encoding has `undefined`, so a sender's `undefined` arrives as `null`.
      return andThen(standard.validate(undefined), (retry) => this.#output(retry.issues ? result : retry, isArgument));
    });
  }

  /** Checks a value that is about to be kept for a receiver, as it is. */
  check(value: unknown): MaybePromise<void> {
    return andThen(this.schema["~standard"].validate(value), (result) => void this.#output(result, false));
  }

  #output(result: Result, isArgument: boolean, received?: unknown): unknown {
    if (!result.issues) return result.value;
    const issue = result.issues[0];
    const keys = Array.from(issue?.path ?? [], (step) => String(typeof step === "object" ? step.key : step));
    const refused = keys.reduce((at, key) => (at as Record<string, unknown> | undefined)?.[key], received);
    const path = keys.join(".");
    const message = `${this.label} is invalid${path && ` at ${path}`}: ${issue?.message}${shapeAdvice(issue, refused)}`;
    throw isArgument ? publicError("INVALID_ARGUMENT", message) : localError("INVALID_VALUE", message);
  }
}

/** How the libraries name each kind in an issue, and how we do. */
const KINDS: [Scalar, RegExp, string][] = [
  ["date", /^date$|\bDate/, "a date"],
  ["bytes", /Uint8Array|Buffer/, "bytes"],
  ["bigint", /bigint/, "a bigint"],
];

/** A refused value that can still be read as what the schema expects had no shape, or it would have been read so. */
function shapeAdvice(issue: { message: string; expected?: unknown } | undefined, value: unknown): string {
  const expected = String(issue?.expected ?? issue?.message);
  const actual = kindOf(value);
  const lost = KINDS.find(
    ([kind, name]) => name.test(expected) && actual !== kind && kindOf(revive(value, kind)) === kind,
  );
  return lost
    ? ` (A ${actual} arrived for ${lost[2]}, whose shape could not be derived. State it with shaped(schema, shape).)`
    : "";
}

/** Parses the arguments that travel by value. Uploads have no place among them on the wire. */
export function parseArguments(
  member: { readonly values: readonly Slot[] },
  decoded: readonly unknown[],
  exact?: Exact,
): MaybePromise<unknown[]> {
  return parseRest(member.values, decoded, exact, []);
}

function parseRest(
  slots: readonly Slot[],
  decoded: readonly unknown[],
  exact: Exact | undefined,
  parsed: unknown[],
): MaybePromise<unknown[]> {
  for (let index = parsed.length; index < slots.length; index++) {
    const own = exact && (() => (exact() as unknown[])[index]);
    const value = (slots[index] as Slot).parse(decoded[index], own, true);
    if (isPromise(value)) return value.then((settled) => parseRest(slots, decoded, exact, [...parsed, settled]));
    parsed.push(value);
  }
  return parsed;
}
