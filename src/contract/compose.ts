// Schemas for the contracts that Hubwire itself defines, such as an inbox's. Their parts can be of any library.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { mapValues } from "../util/objects.js";
import { isPromise } from "../util/promise.js";
import { shapeOf } from "./derive/derive.js";
import { andThen, type MaybePromise } from "./parse.js";
import { type Schema, shaped } from "./schema.js";
import { isRecord, type Shape } from "./shape.js";

type Result = StandardSchemaV1.Result<unknown>;
type Part = readonly [key: string | number, schema: Schema, value: unknown];

/**
 * Gives a composed schema's JSON Schema. `describe` comes from the code generator, which knows each library's options
 * and references. Taking it as an argument keeps that code out of browsers.
 */
export type Outline = (describe: (part: Schema) => object) => object;

function schemaOf(outline: Outline, validate: (value: unknown) => MaybePromise<Result>, derive?: () => Shape): Schema {
  const standard = { version: 1, vendor: "hubwire", validate, outline } as const;
  let shape: Shape | undefined;
  return derive ? shaped({ "~standard": standard }, () => (shape ??= derive())) : { "~standard": standard };
}

const refuse = (expected: string): Result => ({ issues: [{ message: `expected ${expected}` }] });

export function satisfying(expected: string, jsonSchema: object, test: (value: unknown) => boolean): Schema {
  const validate = (value: unknown): Result => (test(value) ? { value } : refuse(expected));
  return schemaOf(() => ({ ...jsonSchema }), validate);
}

export function recordOf(title: string, fields: Readonly<Record<string, Schema>>): Schema {
  const required = Object.keys(fields);
  const outline: Outline = (describe) => ({
    title,
    type: "object",
    properties: mapValues(fields, describe),
    required,
  });
  const validate = (value: unknown): MaybePromise<Result> => {
    if (!isRecord(value)) return refuse("an object");
    const parts = Object.entries(fields).map(([key, schema]): Part => [key, schema, value[key]]);
    return validateAll(parts, {});
  };
  return schemaOf(outline, validate, () => ({ properties: mapValues(fields, shapeOf) }));
}

export function listOf(item: Schema): Schema {
  const outline: Outline = (describe) => ({ type: "array", items: describe(item) });
  const validate = (value: unknown): MaybePromise<Result> => {
    const parts = Array.isArray(value) && value.map((each, index): Part => [index, item, each]);
    return parts ? validateAll(parts, []) : refuse("an array");
  };
  return schemaOf(outline, validate, () => ({ items: shapeOf(item) }));
}

/** Fills `output` with each part's output, under the part's key. */
function validateAll(parts: Part[], output: object): MaybePromise<Result> {
  const pending = parts.map(([, schema, value]) => schema["~standard"].validate(value));
  const settled = pending.some((result) => isPromise(result)) ? Promise.all(pending) : (pending as Result[]);
  return andThen(settled, (results): Result => {
    for (const [index, result] of results.entries()) {
      const key = (parts[index] as Part)[0];
      if (result.issues)
        return { issues: result.issues.map(({ message, path = [] }) => ({ message, path: [key, ...path] })) };
      Reflect.set(output, key, result.value);
    }
    return { value: output };
  });
}
