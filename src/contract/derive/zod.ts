// Zod 3, zod/mini and Zod before 4.2 have no Standard JSON Schema, so every Zod schema is read from its definition.
import { mapValues } from "../../util/objects.js";
import type { Schema } from "../schema.js";
import type { Shape } from "../shape.js";
import { type Description, describeConstant, describeInstances, describeParts, STATED } from "./description.js";

export interface ZodSchema extends Schema {
  readonly _zod?: { readonly def: Definition; readonly bag: { readonly Class?: new () => unknown } };
  /** Zod 3 has only this. */
  readonly _def?: Definition;
  meta?(): { "x-shape"?: Shape } | undefined;
}

type Child = "innerType" | "schema" | "in" | "out" | "element" | "rest" | "catchall" | "keyType" | "valueType";

/** Each kind of schema has only some of these fields. */
interface Definition extends Record<Child | "left" | "right", ZodSchema> {
  /** In Zod 3, the schema inside an array or a brand. */
  type: string | ZodSchema;
  typeName?: string;
  /** Set by `withShape`. */
  "~shape"?: Shape;
  shape: Record<string, ZodSchema> | (() => Record<string, ZodSchema>);
  options: ZodSchema[];
  items: ZodSchema[];
  entries?: object;
  values?: object;
  value: unknown;
  mode?: string;
  effect: { type: string };
  getter(): ZodSchema;
  fn?(value: unknown): unknown;
}

/** Matches the source of a check that is only an `instanceof`, and is therefore safe to call with sample values. */
const INSTANCE_TEST = /^\(?([\w$]+)\)? ?=> ?\1 instanceof [\w$.]+$/;

/** Describes a Zod 4 schema that JSON Schema has no type for. */
export function describeScalar({ _zod }: ZodSchema): Description {
  const { type, fn, values } = _zod?.def ?? {};
  const Class = _zod?.bag.Class;
  if (type === "date" || type === "bigint") return { "x-shape": type };
  if (type === "literal" && (values as unknown[]).every((value) => typeof value === "bigint")) {
    return { "x-shape": "bigint" };
  }
  if (Class) return describeInstances((value) => value instanceof Class);
  // `refine` and `describe` make a copy that has the check but not the class.
  return fn && INSTANCE_TEST.test(`${fn}`) ? describeInstances(fn) : {};
}

export function describeZod(root: ZodSchema): Description {
  return describeParts(root, (schema, inner) => {
    const def = (schema._zod?.def ?? schema._def) as Definition;
    const description = describeDefinition(schema, def, inner);
    const stated = def["~shape"] ?? schema.meta?.()?.["x-shape"];
    return stated ? { anyOf: [description], [STATED]: stated } : description;
  });
}

function describeDefinition(schema: ZodSchema, def: Definition, inner: (part: ZodSchema) => Description): Description {
  const either = (part: ZodSchema, ...types: string[]) => ({
    anyOf: [inner(part), ...types.map((type) => ({ type }))],
  });
  const type = def.typeName?.slice(3).toLowerCase() ?? (def.type as string);
  switch (type) {
    case "date":
    case "bigint":
      return { "x-shape": type };
    case "string":
    case "number":
    case "boolean":
    case "null":
    case "undefined":
      return { type };
    case "template_literal":
      return { type: "string" };
    case "enum":
    case "nativeenum":
      return { enum: Object.values(def.entries ?? def.values ?? {}) };
    case "literal": {
      const anyOf = ((def.values as unknown[] | undefined) ?? [def.value]).map(describeConstant);
      return anyOf[1] ? { anyOf } : { ...anyOf[0] };
    }
    case "object": {
      const properties = mapValues(typeof def.shape === "function" ? def.shape() : def.shape, inner);
      const additionalProperties = def.catchall && inner(def.catchall);
      return { type, properties, required: Object.keys(properties), additionalProperties };
    }
    case "record": {
      const values = inner(def.valueType);
      const isChecked = (key: string) => !("issues" in def.keyType["~standard"].validate(key));
      if (def.mode === "loose") return { type: "object", keyed: [[isChecked, values]] };
      return { type: "object", additionalProperties: values };
    }
    case "array":
      return { type, items: inner(def.element ?? def.type) };
    case "tuple":
      return { type: "array", prefixItems: def.items.map(inner), items: !!def.rest && inner(def.rest) };
    case "union":
    case "discriminatedunion":
      return { anyOf: def.options.map(inner) };
    case "intersection":
      return { allOf: [inner(def.left), inner(def.right)] };
    case "lazy":
      return either(def.getter());
    case "branded":
      return either(def.type as ZodSchema);
    case "effects":
      return def.effect.type === "preprocess" ? { preprocessed: inner(def.schema) } : either(def.schema);
    case "pipe":
    case "pipeline":
      if (def.in._zod?.def.type !== "transform") return either(def.in);
      // From 4.2 on, Zod's own JSON Schema describes a preprocessed value by the schema that follows the function.
      return "jsonSchema" in schema["~standard"] ? either(def.out) : { preprocessed: inner(def.out) };
    case "nullable":
      return either(def.innerType, "null");
    case "readonly":
    case "nonoptional":
      return either(def.innerType);
    default:
      // Every other wrapper allows a missing value.
      return def.innerType ? either(def.innerType, "undefined") : describeScalar(schema);
  }
}
