// A library's JSON Schema leaves out the rules that are code. A comparison must know that they are there.
import { createHash } from "node:crypto";
import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Schema } from "../../index.js";
import type { HiddenRule, JsonSchema } from "./model.js";
import { definitionOf, type ZodSchema, zodJsonSchema } from "./zod.js";

const TARGET = "draft-2020-12";

/** Ignores what a formatter or a compiler changes in a function's text. */
export function hiddenRule(kind: HiddenRule["kind"], ...parts: unknown[]): HiddenRule {
  const text = parts.map((part) => (part instanceof Date ? +part : String(part))).join("|");
  const bare = text.replace(/[\s;,()]/g, "").replaceAll("'", '"');
  return { kind, hash: createHash("sha256").update(bare).digest("base64url").slice(0, 12) };
}

function addRules(node: JsonSchema, rules: HiddenRule[]): void {
  // Not `push`, since a wrapper's node begins as a shallow copy of the one inside it.
  if (rules.length > 0) node["x-rules"] = [...(node["x-rules"] ?? []), ...rules];
}

/** For the `override` of Zod's JSON Schema, which is called for each schema inside another. */
export function markZodRules(schema: ZodSchema, node: JsonSchema): void {
  const def = definitionOf(schema);
  if (def.type === "catch") node["x-catch"] = true;
  // `undefined` is sent as `null`.
  if (def.type === "void" || def.type === "undefined") node.type = "null";
  const all = [def, ...(def.checks ?? []).map(definitionOf)];
  const refinements = all.filter((it) => it.check === "custom" && (it !== def || !node["x-shape"]));
  // The source of a `superRefine` is not available, so such refinements are only counted.
  const rules = refinements.map(({ fn }, index) => hiddenRule("refinement", fn ?? index));
  for (const it of all) {
    if (it.check === "overwrite") rules.push(hiddenRule("conversion", it.tx));
    if (it.check === "property") rules.push(hiddenRule("refinement", it.property));
    const options = [it.hostname, it.protocol, it.alg, it.format && !it.pattern && it.fn];
    if (it.check === "string_format" && options.some(Boolean)) rules.push(hiddenRule("constraint", ...options));
    // A flag such as `i` lets more through than the pattern says.
    if (it.pattern?.flags) rules.push(hiddenRule("conversion", it.pattern.flags));
    const isLimit = it.check && it.check !== "custom" && node["x-shape"];
    if (isLimit) rules.push(hiddenRule("constraint", it.check, it.value, it.inclusive, it.format));
  }
  if (def.coerce) rules.push(hiddenRule("conversion", "coerce"));
  if (def.inclusive === false && def.type === "union" && !def.discriminator) {
    rules.push(hiddenRule("refinement", (def.options as unknown[]).length));
  }
  if (def.in && def.out) {
    const hiddenSide = definitionOf(def.in).type === "transform" ? def.in : def.out;
    rules.push(hiddenRule("transform", def.transform, definitionOf(hiddenSide).transform ?? inputOf(hiddenSide)));
  }
  addRules(node, rules);
}

const inputOf = (schema: ZodSchema): string => JSON.stringify(zodJsonSchema(schema, markZodRules));

/** For ArkType's `fallback`, which is called for each thing that JSON Schema cannot express. */
export function markArkRules({ code, predicate, after, before }: Record<string, unknown>, node: JsonSchema): void {
  if (code === "predicate") addRules(node, [hiddenRule("refinement", predicate)]);
  if (code === "date" && (after || before)) addRules(node, [hiddenRule("constraint", after, before)]);
}

/** ArkType does not say where a morph is. It shows only as a difference between the schema's input and output. */
export function markArkMorphs({ input, output }: StandardJSONSchemaV1.Converter, root: JsonSchema): void {
  const options = { target: TARGET, libraryOptions: { fallback: ({ code }: { code: string }) => ({ code }) } };
  if (JSON.stringify(input(options)) !== JSON.stringify(output(options))) root["x-morphs"] = true;
}

export function acceptsUndefined(schema: Schema): boolean {
  try {
    const result = schema["~standard"].validate(undefined);
    if (!(result instanceof Promise)) return !result.issues;
    result.catch(() => {});
  } catch {
    // A schema that throws does not accept it.
  }
  return false;
}
