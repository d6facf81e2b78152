// Zod 3, zod/mini and Zod before 4.2 have no Standard JSON Schema, so a comparison reads their definitions.
import type { JsonSchema } from "./model.js";

type Child = "innerType" | "schema" | "in" | "out" | "element" | "rest" | "catchall" | "keyType" | "valueType";

/** The definition of a schema or of a check. Each kind has some of these fields. */
export interface ZodDefinition extends Partial<Record<Child | "left" | "right", ZodSchema>> {
  [field: string]: unknown;
  type?: string;
  check?: string;
  format?: string;
  pattern?: RegExp;
  checks?: ZodSchema[];
}

export interface ZodSchema {
  readonly _zod?: { readonly def: ZodDefinition; readonly optin?: string; readonly values?: Set<unknown> };
  /** Zod 3 has only these two. */
  readonly _def?: ZodDefinition;
  isOptional?(): boolean;
}

const SAFE = Number.MAX_SAFE_INTEGER;
const NUMBER_FORMATS: Record<string, JsonSchema> = {
  safeint: { type: "integer", minimum: -SAFE, maximum: SAFE },
  int32: { type: "integer", minimum: -(2 ** 31), maximum: 2 ** 31 - 1 },
  uint32: { type: "integer", minimum: 0, maximum: 2 ** 32 - 1 },
  float32: { minimum: -3.4028234663852886e38, maximum: 3.4028234663852886e38 },
};

/** A schema's definition in the form that Zod 4 has. */
export function definitionOf({ _zod, _def }: ZodSchema): ZodDefinition {
  if (_zod || !_def) return _zod?.def ?? {};
  const type = String(_def.typeName).slice("Zod".length).toLowerCase();
  const lengths = Object.entries({ min: _def.minLength, max: _def.maxLength, length: _def.exactLength });
  const checks = [
    ...((_def.checks ?? []) as unknown as ZodDefinition[]),
    ...lengths.flatMap(([kind, limit]) => (limit ? { kind, ...limit } : [])),
  ].map((check) => upgradeCheck(check, type));
  const def: ZodDefinition = { ..._def, type, checks: checks.map((def) => ({ _zod: { def } })) };
  const inner = _def.type as ZodSchema;
  const effect = _def.effect as Record<string, unknown> | undefined;
  const transform = { _zod: { def: { type: "transform", transform: effect?.transform } } };
  if (effect?.type === "preprocess") return { ...def, type: "pipe", in: transform, out: _def.schema };
  if (effect?.type === "transform") return { ...def, type: "pipe", in: _def.schema, out: transform };
  if (effect) return { ...def, innerType: _def.schema, check: "custom", fn: effect.refinement };
  if (type === "array") return { ...def, element: inner };
  if (type === "branded") return { ...def, innerType: inner };
  if (type === "literal") return { ...def, values: [_def.value] };
  if (type !== "object") return def;
  // Every object has a `catchall`, which is `never` unless one was given.
  const hasCatchall = _def.catchall?._def?.typeName !== "ZodNever" || _def.unknownKeys === "strict";
  const loose = _def.unknownKeys === "passthrough" ? { _zod: { def: { type: "unknown" } } } : undefined;
  return { ...def, shape: (_def.shape as () => object)(), catchall: hasCatchall ? _def.catchall : loose };
}

function upgradeCheck({ kind, message, regex, ...rest }: ZodDefinition, type: string): ZodDefinition {
  const { value } = rest;
  const hasLength = type === "string" || type === "array";
  const bound = { inclusive: true, ...rest };
  if (kind === "min") return hasLength ? { check: "min_length", minimum: value } : { check: "greater_than", ...bound };
  if (kind === "max") return hasLength ? { check: "max_length", maximum: value } : { check: "less_than", ...bound };
  if (kind === "length") return { check: "length_equals", length: value };
  if (kind === "multipleOf") return { check: "multiple_of", value };
  if (type === "number") return { check: "number_format", format: kind === "int" ? "safeint" : "float64" };
  if (/^(trim|to\w+Case)$/.test(`${kind}`)) return { check: "overwrite", tx: kind };
  const options = JSON.stringify(rest).replace("{}", "");
  return { check: "string_format", format: `${kind}${options}`, pattern: regex as RegExp | undefined };
}

/** The JSON Schema of a schema's input. As in Zod's own `override`, `mark` is called for each part. */
export function zodJsonSchema(root: ZodSchema, mark: (schema: ZodSchema, node: JsonSchema) => void): JsonSchema {
  const ids = new Map<ZodSchema, number>();
  const $defs: JsonSchema[] = [];
  function refer(schema: ZodSchema | undefined): JsonSchema {
    if (!schema) return {};
    if (!ids.has(schema)) {
      const id = ids.size;
      const def = definitionOf(schema);
      ids.set(schema, id);
      const node = structureOf(def, refer);
      const checks = [def, ...(def.checks ?? []).map(definitionOf)].flatMap((check) => keywordsOf(check, def) ?? []);
      if (checks.length > 0) node.allOf = [...(node.allOf ?? []), ...checks];
      mark(schema, node);
      $defs[id] = node;
    }
    return { $ref: `#/$defs/${ids.get(schema)}` };
  }
  return { ...refer(root), $defs } as JsonSchema;
}

function structureOf(def: ZodDefinition, refer: (schema: ZodSchema | undefined) => JsonSchema): JsonSchema {
  const { type = "" } = def;
  const isOptional = (part: ZodSchema) => (part._zod ? Boolean(part._zod.optin) : part.isOptional?.());
  switch (type) {
    case "string":
    case "number":
    case "boolean":
    case "null":
      return { type };
    case "date":
    case "bigint":
      return { "x-shape": type };
    case "never":
      return { not: {} } as JsonSchema;
    case "enum":
    case "nativeenum":
    case "literal": {
      const table = (def.entries ?? def.values) as Record<string, unknown>;
      // A TypeScript enum also maps each number back to its name.
      const isName = (value: unknown) => typeof value === "string" && typeof table[value] === "number";
      const values = Object.values(table).filter((value) => Array.isArray(table) || !isName(value));
      return { enum: values.map((value) => (typeof value === "bigint" ? Number(value) : (value ?? null))) };
    }
    case "object": {
      const entries = Object.entries(def.shape as Record<string, ZodSchema>);
      const isStrict = def.catchall && definitionOf(def.catchall).type === "never";
      return {
        type,
        properties: Object.fromEntries(entries.map(([key, part]) => [key, refer(part)])),
        required: entries.flatMap(([key, part]) => (isOptional(part) ? [] : key)),
        additionalProperties: isStrict ? false : def.catchall && refer(def.catchall),
      };
    }
    case "record": {
      const required = def.partial ? [] : [...(def.keyType?._zod?.values ?? [])].map(String);
      const keys = { propertyNames: refer(def.keyType) };
      return { type: "object", ...keys, required, additionalProperties: refer(def.valueType) };
    }
    case "array":
      return { type, items: refer(def.element) };
    case "tuple": {
      const items = def.items as ZodSchema[];
      const minItems = items.findLastIndex((item) => !(item._zod && isOptional(item))) + 1;
      return { type: "array", prefixItems: items.map(refer), items: def.rest ? refer(def.rest) : false, minItems };
    }
    case "union":
    case "discriminatedunion":
      return { anyOf: (def.options as ZodSchema[]).map(refer) };
    case "intersection":
      return { allOf: [refer(def.left), refer(def.right)] };
    case "nullable":
      return { anyOf: [refer(def.innerType), { type: "null" }] };
    case "lazy":
      return { allOf: [refer((def.getter as () => ZodSchema)())] };
    case "pipe":
    case "pipeline":
      return { allOf: [refer(def.in && definitionOf(def.in).type === "transform" ? def.out : def.in)] };
    default:
      // What is neither known nor a wrapper has no type, and is reported as not compared.
      return def.innerType ? { allOf: [refer(def.innerType)] } : {};
  }
}

function keywordsOf(check: ZodDefinition, { type }: ZodDefinition): JsonSchema | undefined {
  // The limits of a date or a bigint are hidden rules.
  if (type === "date" || type === "bigint") return undefined;
  const { value, inclusive, format = "", pattern, minimum = check.length, maximum = check.length } = check;
  const length = type === "array" ? "Items" : "Length";
  const lengths = { [`min${length}`]: minimum, [`max${length}`]: maximum };
  const keywords: Record<string, object | undefined> = {
    greater_than: { [inclusive ? "minimum" : "exclusiveMinimum"]: value },
    less_than: { [inclusive ? "maximum" : "exclusiveMaximum"]: value },
    multiple_of: { multipleOf: value },
    number_format: NUMBER_FORMATS[format] && { ...NUMBER_FORMATS[format] },
    min_length: lengths,
    max_length: lengths,
    length_equals: lengths,
    string_format: { format: format === "regex" ? undefined : format, pattern: pattern?.source },
  };
  return keywords[check.check ?? ""];
}
