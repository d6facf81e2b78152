import { localError } from "../../contract/errors.js";
import { checkKeys, checkNumber, checkOption } from "../../contract/option-checks.js";
import { type MaybePromise, ValueParser } from "../../contract/parse.js";
import { isCount } from "../../contract/position.js";
import { type Schema, typed } from "../../contract/schema.js";
import { utf8Length } from "../../util/bytes.js";
import { isPromise } from "../../util/promise.js";
import type { Retention, Transaction } from "../store/store.js";
import { encodeValue } from "./values.js";

/** How much is kept. With both limits, a value is dropped when it exceeds either. */
export interface Retain {
  /** How many of the newest values are kept. Default: 1,000, or no limit if there is an `ageMs`. */
  readonly count?: number | undefined;
  /** In milliseconds. Default: no limit. */
  readonly ageMs?: number | undefined;
}

/** The options of whatever stores an application's values. */
export interface KeepOptions {
  readonly retain?: Retain | undefined;
  /** The size of one value as JSON. Default: 1 MiB, or 64 KiB in an inbox. */
  readonly maxValueBytes?: number | undefined;
}

/** The options of `publish` and `publishMany`. */
export interface PublishOptions {
  /** A client of pg between `BEGIN` and `COMMIT`. Subscribers get the value if it commits. It needs `postgresStore`. */
  readonly transaction?: Transaction | undefined;
}

export function transactionOf(options: PublishOptions | undefined): Transaction | undefined {
  // As the callback of forEach or of an event, publish is given an index or a flag too.
  if (typeof options !== "object" || options === null) return undefined;
  checkOption(!("query" in options), "The second argument of publish", "like { transaction: client }");
  checkKeys(options, ["transaction"], "publish");
  const { transaction } = options;
  const holds = transaction === undefined || typeof transaction?.query === "function";
  checkOption(holds, "transaction", "a client of pg between BEGIN and COMMIT");
  return transaction;
}

export function retentionOf(retain: Retain = {}): Retention {
  checkOption(typeof retain === "object" && retain !== null, "retain", "like { count: 100, ageMs: 60_000 }");
  checkKeys(retain, ["count", "ageMs"], "retain");
  const { ageMs = Infinity, count = retain.ageMs === undefined ? 1000 : Infinity } = retain;
  checkOption(isCount(count) || count === Infinity, "retain.count", "a whole number, 0 or more");
  checkNumber(ageMs, (n) => n >= 1, "retain.ageMs", "a number of milliseconds, 1 or more");
  return { count, ageMs };
}

export function checkSize(text: string, maxValueBytes: number, label: string): string {
  if (text.length * 3 <= maxValueBytes || utf8Length(text) <= maxValueBytes) return text;
  const sizes = `${utf8Length(text)} bytes, over the limit of ${maxValueBytes}`;
  throw localError("MESSAGE_TOO_LARGE", `${label} has ${sizes}. Split it, or raise maxValueBytes.`);
}

/** The schema, the size limit and the retention of the values in one log. */
export class ValueRules {
  readonly parser: ValueParser;
  readonly retention: Retention;
  readonly #maxValueBytes: number;

  constructor(label: string, schema: Schema = typed(), { retain, maxValueBytes = 2 ** 20 }: KeepOptions) {
    checkOption(schema?.["~standard"], "schema", "a Standard Schema");
    checkNumber(maxValueBytes, (n) => n >= 1, "maxValueBytes", "a number, 1 or more");
    this.parser = new ValueParser(schema, label);
    this.retention = retentionOf(retain);
    this.#maxValueBytes = maxValueBytes;
  }

  encode(value: unknown): string {
    return checkSize(encodeValue(value), this.#maxValueBytes, this.parser.label);
  }

  /**
   * Validates, but discards the schema's output: receivers parse the value, so a transform would otherwise run twice.
   */
  check(values: readonly unknown[]): MaybePromise<unknown> {
    const pending: Promise<unknown>[] = [];
    try {
      for (const value of values) {
        const checked = this.parser.check(value);
        if (isPromise(checked)) pending.push(checked);
      }
    } catch (error) {
      pending.push(Promise.reject(error));
    }
    return pending.length > 0 ? Promise.all(pending) : undefined;
  }
}
