import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isPromise } from "../util/promise.js";
import { shapeOf } from "./derive/derive.js";
import { localError, publicError } from "./errors.js";
import { describeIssue } from "./issues.js";
import { type Exact, revive } from "./revive.js";
import type { Marks, Schema } from "./schema.js";
import type { Shape } from "./shape.js";

export type MaybePromise<T> = T | Promise<T>;
type Result = StandardSchemaV1.Result<unknown>;

/** Like `then`, but calls `next` at once for a plain value, so that synchronous schemas and handlers make no promise. */
export function andThen<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return isPromise(value) ? value.then(next) : next(value);
}

/** Revives and validates the values of one argument, result or stream of a contract. */
export class ValueParser {
  readonly schema: Schema & Marks;
  /** Its name in errors, such as "Argument 1 of 'say'". */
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

  /** Returns the schema's output for a decoded value, or throws. Only an argument's error is sent to the other side. */
  parse(decoded: unknown, exact?: Exact, isArgument = false): MaybePromise<unknown> {
    const standard = this.schema["~standard"];
    if (decoded !== null && decoded !== undefined) {
      // This is the hot path, so a valid value makes no closure.
      const value = revive(decoded, this.shape, exact);
      const result = standard.validate(value);
      if (!isPromise(result) && !result.issues) return result.value;
      return this.#settle(result, value, decoded, exact, isArgument);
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

  /** Validates a value as it is: nothing is revived, and the schema's output is not used. */
  check(value: unknown): MaybePromise<void> {
    return andThen(this.schema["~standard"].validate(value), (result) => void this.#output(result, false));
  }

  /**
   * Under an older Zod, a preprocess function may be meant to parse a date's text, so it first gets the value as
   * decoded. If the schema refuses the result, the function gets the revived value, as it does under a newer Zod.
   */
  #settle(
    first: MaybePromise<Result>,
    value: unknown,
    decoded: unknown,
    exact: Exact | undefined,
    isArgument: boolean,
  ) {
    return andThen(first, (result) => {
      let isPreprocessed = false;
      const revived = result.issues && revive(decoded, this.shape, exact, () => (isPreprocessed = true));
      if (!isPreprocessed) return this.#output(result, isArgument, value);
      return andThen(this.schema["~standard"].validate(revived), (retry) => this.#output(retry, isArgument, revived));
    });
  }

  #output(result: Result, isArgument: boolean, received?: unknown): unknown {
    if (!result.issues) return result.value;
    const message = `${this.label} is invalid${describeIssue(result.issues[0], received)}`;
    throw isArgument ? publicError("INVALID_ARGUMENT", message) : localError("INVALID_VALUE", message);
  }
}

/** Parses a call's arguments other than uploads, which the wire sends separately. */
export function parseArguments(
  member: { readonly values: readonly ValueParser[] },
  decoded: readonly unknown[],
  exact?: Exact,
): MaybePromise<unknown[]> {
  return parseRest(member.values, decoded, exact, []);
}

function parseRest(
  parsers: readonly ValueParser[],
  decoded: readonly unknown[],
  exact: Exact | undefined,
  parsed: unknown[],
): MaybePromise<unknown[]> {
  for (let index = parsed.length; index < parsers.length; index++) {
    const own = exact && (() => (exact() as unknown[])[index]);
    const value = (parsers[index] as ValueParser).parse(decoded[index], own, true);
    if (isPromise(value)) return value.then((settled) => parseRest(parsers, decoded, exact, [...parsed, settled]));
    parsed.push(value);
  }
  return parsed;
}
