// A schema as a graph: each `$ref` is replaced by what it points at, so a recursive type is a cycle of objects.
import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Outline } from "../../contract/compose.js";
import { libraryOptions } from "../../contract/derive/derive.js";
import { toError } from "../../contract/errors.js";
import type { Marks } from "../../contract/schema.js";
import type { Scalar, Structure } from "../../contract/shape.js";
import type { Schema, Shape } from "../../index.js";
import { conversionMarks, shapeFunctionMarks } from "./conversions.js";
import { markArkMorphs, markArkRules, markZodRules } from "./hidden-rules.js";
import { type JsonSchema, mapChildren, type Purpose } from "./model.js";
import { definitionOf, type ZodSchema, zodJsonSchema } from "./zod.js";

/** While a Zod schema is described, this keyword holds an index into the list of shapes that `withShape` stated. */
const STATED = "x-stated";

interface ZodNode {
  zodSchema: ZodSchema;
  jsonSchema: JsonSchema;
}

/** `undefined` if the library cannot give one. The shapes that are stated inside it are added to `stated`. */
function documentOf(schema: Schema & Marks, purpose: Purpose, stated: Shape[]): object | undefined {
  const { jsonSchema, vendor = "" } = schema["~standard"] as Partial<StandardJSONSchemaV1.Props>;
  const base = libraryOptions[vendor];
  const input = (options = base) => jsonSchema?.input({ target: "draft-2020-12", libraryOptions: options });
  if (vendor === "zod") {
    const mark = (zodSchema: ZodSchema, node: JsonSchema): void => {
      const { type = "", "~shape": shape } = definitionOf(zodSchema);
      (base as { override(node: ZodNode): void }).override({ zodSchema, jsonSchema: node });
      if (/^(any|unknown|void)$/.test(type)) node["x-any"] = true;
      if (purpose !== "compare") return;
      markZodRules(zodSchema, node);
      if (shape) Object.assign(node, { [STATED]: stated.push(shape as Shape) - 1 });
    };
    if (!jsonSchema && purpose === "compare") return zodJsonSchema((schema["~source"] ?? schema) as ZodSchema, mark);
    return input({ ...base, override: (node: ZodNode) => mark(node.zodSchema, node.jsonSchema) });
  }
  if (vendor !== "arktype" || purpose !== "compare") return input();
  const fallback = (context: Record<string, unknown>): JsonSchema => {
    const node = (base as { fallback(context: object): JsonSchema }).fallback(context);
    markArkRules(context, node);
    return node;
  };
  return input({ ...base, fallback });
}

/** What travels for a schema. That is its input side in either direction, because the receiver parses. */
export function graphOf(schema: Schema & Marks, warn: (problem: string) => void, purpose: Purpose): JsonSchema {
  const { outline } = schema["~standard"] as { outline?: Outline };
  // A composed schema's own shape is ignored: it comes from the parts, and for a union it depends on the value.
  if (outline) return outline((part) => explainedGraphOf(part, warn, purpose));
  const { jsonSchema, vendor = "" } = schema["~standard"] as Partial<StandardJSONSchemaV1.Props>;
  const shape = schema["~shape"];
  let graph: JsonSchema = {};
  let problem: string | undefined;
  try {
    const stated: Shape[] = [];
    const document = documentOf(schema, purpose, stated);
    if (document) graph = link(document, vendor, shape ? [] : stated);
    else problem = noJsonSchema(vendor);
    if (jsonSchema && vendor === "arktype" && purpose === "compare") markArkMorphs(jsonSchema, graph);
  } catch (error) {
    problem = `${vendor} could not describe it (${toError(error).message}). Use a schema that JSON Schema can express`;
  }
  // A comparison reports the problem itself, at the place where it meets the mark.
  if (purpose === "compare") return { ...withShape(graph, shape), "x-opaque": problem };
  if (problem && (jsonSchema || !shape)) warn(problem);
  return withShape(graph, shape, warn);
}

/** After its warning, a schema that could not be described counts as `any`, so that generators do not warn again. */
export function explainedGraphOf(schema: Schema, warn: (problem: string) => void, purpose: Purpose): JsonSchema {
  let explained = false;
  const explain = (problem: string): void => {
    warn(problem);
    explained = true;
  };
  const graph = graphOf(schema, explain, purpose);
  return explained && Object.keys(graph).length === 0 ? { "x-any": true } : graph;
}

function noJsonSchema(vendor: string): string {
  if (vendor === "hubwire") return "typed() has no type at run time. Use a schema of Zod, ArkType or the like";
  const fix =
    vendor === "valibot"
      ? "Wrap it in toStandardJsonSchema() of @valibot/to-json-schema"
      : "Use a version or variant of the library that has one";
  return `this ${vendor} schema has no Standard JSON Schema. ${fix}`;
}

function link(document: object, vendor: string, stated: Shape[], root = document): JsonSchema {
  const linked = new Map<JsonSchema, JsonSchema>();

  function follow(ref: string): JsonSchema {
    const steps = ref.split("/").map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
    const target = steps
      .slice(1)
      .reduce(
        (at, step) => (at?.[step] ?? at?.[decodeURIComponent(step)]) as typeof at,
        document as Record<string, unknown>,
      );
    if (!target || steps[0] !== "#") throw new Error(`its reference ${ref} leads nowhere`);
    const node = visit(target);
    // The other keys are made up by the library.
    const id = steps[2];
    if (id && vendor !== "arktype" && !/^(__schema)?\d+$/.test(id)) node.title ??= id;
    return node;
  }

  function visit(source: JsonSchema): JsonSchema {
    const known = linked.get(source);
    if (known) return known;
    const { $ref, $defs, $schema, $id, id, [STATED]: index, ...rest } = source as JsonSchema & Record<string, unknown>;
    const shape = stated[index as number];
    // A stated shape replaces those that are stated inside it.
    if (shape) return withShape(link(document, vendor, [], source), shape);
    const own: JsonSchema = Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== undefined));
    if ($ref && Object.keys(own).length === 0) return follow($ref);
    const node: JsonSchema = typeof id === "string" ? { title: id } : {};
    linked.set(source, node);
    return Object.assign(node, mapChildren(own, visit), $ref && { allOf: [follow($ref)] });
  }

  return visit(root);
}

/**
 * Adds what a stated shape knows: dates, bytes and bigints, and the structure where the schema gave none. A generator
 * passes `warn`. A comparison does not, and gets the shape's conversions and functions as marks.
 */
function withShape(root: JsonSchema, rootShape: Shape | undefined, warn?: (problem: string) => void): JsonSchema {
  const open = new Map<Shape, JsonSchema>();
  const lazy = new Map<Shape, Shape>();

  function apply(base: JsonSchema | boolean | undefined, shape: Shape | undefined): JsonSchema {
    const schema = typeof base === "object" ? base : {};
    if (!shape || shape === "any") return schema;
    if (typeof shape === "function") {
      if (shape.length === 0) {
        // Called only once, so that a recursive shape leads back to an object in `open`.
        if (!lazy.has(shape)) lazy.set(shape, shape(undefined));
        return apply(schema, lazy.get(shape));
      }
      if (!warn) return { ...schema, ...shapeFunctionMarks(shape, schema) };
      warn("a shape that looks at the value cannot be described. Use a union schema in its place");
      return schema;
    }
    const known = open.get(shape);
    if (known) return known;
    const node: JsonSchema = {};
    open.set(shape, node);
    Object.assign(node, merge(schema, shape));
    open.delete(shape);
    return node;
  }

  function merge(schema: JsonSchema, shape: Scalar | Structure): JsonSchema {
    if (schema.type === "null") return schema;
    for (const keyword of ["anyOf", "oneOf"] as const) {
      const branches = schema[keyword]?.map((branch) => merge(branch, shape));
      if (branches) return { ...schema, [keyword]: branches };
    }
    if (typeof shape === "string") return { ...schema, "x-shape": shape };
    // Of the shapes that write dates, only `dateTime` is a date itself.
    if (typeof shape.writeDates?.(new Date(), false, (value) => value) === "string") return merge(schema, "date");
    if (shape.convert && !warn) schema = { ...schema, ...conversionMarks(shape, schema) };
    // A conversion alone does not say what JSON has.
    if (shape.convert && !(shape.properties ?? shape.values ?? shape.tuple ?? shape.items)) return schema;
    const node = { ...schema, type: schema.type ?? (shape.tuple || shape.items ? "array" : "object") };
    for (const [key, property] of Object.entries(shape.properties ?? {})) {
      if (schema.properties && !Object.hasOwn(schema.properties, key)) continue;
      node.properties = { ...node.properties, [key]: apply(schema.properties?.[key], property) };
    }
    // A shape need not name every property.
    if (shape.values || !schema.type) node.additionalProperties = apply(schema.additionalProperties, shape.values);
    if (shape.items) node.items = apply(schema.items, shape.items);
    if (shape.tuple) node.prefixItems = shape.tuple.map((item, index) => apply(schema.prefixItems?.[index], item));
    return node;
  }

  return apply(root, rootShape);
}
