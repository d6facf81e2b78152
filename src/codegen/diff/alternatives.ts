// A schema as a flat list of the kinds of value that it allows, whichever way its library wrote it.
import { type ContractModel, DEFS, type JsonSchema } from "../read-contracts/model.js";

/** The keywords that only a comparison reads are not declared on `JsonSchema`. */
type SchemaPart = JsonSchema & { readonly [keyword: string]: unknown };

export const ANY: JsonSchema = { "x-any": true };
export const NEVER = { not: {} } as JsonSchema;

/** One branch of a union, or a schema that is no union. */
export interface Alternative {
  /** A type of JSON Schema, a shape such as `date`, `any`, or `opaque` for one that could not be described. */
  readonly type: string;
  /** The one value that it allows, as JSON. */
  readonly constant: string | undefined;
  /** A value must fit all of them. */
  readonly parts: readonly SchemaPart[];
}

/** The alternatives of a value that must fit all of `schemas`. */
export function alternativesOf(schemas: readonly JsonSchema[], { definitions }: ContractModel): Alternative[] {
  const open = new Set<JsonSchema>();
  const combine = (choices: SchemaPart[][][]): SchemaPart[][] =>
    choices.reduce((all, next) => all.flatMap((parts) => next.map((more) => [...parts, ...more])), [[]]);

  function expand(schema: JsonSchema): SchemaPart[][] {
    const { $ref, allOf = [], anyOf, oneOf, type, enum: values, not } = schema as SchemaPart;
    // A union that has itself as a branch gains no values from that branch.
    if (open.has(schema) || JSON.stringify(not) === "{}") return [];
    open.add(schema);
    const choices = [[[schema as SchemaPart]], ...allOf.map(expand)];
    if ($ref) choices.push(expand(definitions[$ref.slice(DEFS.length)] as JsonSchema));
    for (const branches of [anyOf, oneOf]) if (branches) choices.push(branches.flatMap(expand));
    if (Array.isArray(type)) choices.push(type.map((name) => [{ type: name }]));
    if (values) choices.push(values.map((value) => [{ const: value }]));
    open.delete(schema);
    return combine(choices);
  }

  return combine(schemas.map(expand)).flatMap(toAlternatives);
}

function toAlternatives(parts: SchemaPart[]): Alternative[] {
  const constants = new Set(parts.filter((part) => "const" in part).map((part) => JSON.stringify(part.const)));
  const types = new Set(parts.map(({ type }) => type).filter((type) => typeof type === "string"));
  const [constant] = constants;
  if (constant !== undefined) types.add(typeOf(JSON.parse(constant)));
  if (types.has("integer")) types.delete("number");
  const shape = parts.find((part) => part["x-shape"])?.["x-shape"];
  // An intersection of unions has combinations that no value fits.
  if (constants.size > 1 || (types.size > 1 && !shape)) return [];
  const [stated] = types;
  // The two shapes of a date can read each other's values, so they count as one type.
  const type = shape?.replace("dateTimeOffset", "date") ?? stated ?? (parts.some(isAny) ? "any" : "opaque");
  if (type === "null") return [{ type, constant: "null", parts }];
  if (type === "boolean" && !constant) return ["true", "false"].map((value) => ({ type, constant: value, parts }));
  return [{ type, constant, parts }];
}

const isAny = (part: SchemaPart): boolean => part["x-any"] === true;

function typeOf(value: unknown): string {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : Number.isInteger(value) ? "integer" : typeof value;
}

/** What each of an alternative's parts gives for a keyword. */
export function valuesOf<T>({ parts }: Alternative, keyword: string): T[] {
  return parts.map((part) => part[keyword] as T).filter((value) => value !== undefined);
}

/** The schemas under a keyword that may also hold `true` or `false`. */
export function schemasOf(alternative: Alternative, keyword: string): JsonSchema[] {
  return valuesOf<JsonSchema | boolean>(alternative, keyword).map(toSchema);
}

export function toSchema(value: JsonSchema | boolean): JsonSchema {
  return typeof value === "object" ? value : value ? ANY : NEVER;
}

export interface Property {
  readonly required: boolean;
  readonly schemas: JsonSchema[];
}

export function propertiesOf(alternative: Alternative): Map<string, Property> {
  const required = new Set(valuesOf<string[]>(alternative, "required").flat());
  const declared = valuesOf<Record<string, JsonSchema>>(alternative, "properties").flatMap(Object.entries<JsonSchema>);
  const properties = new Map<string, Property>();
  for (const [key, schema] of declared) {
    properties.set(key, { required: required.has(key), schemas: [...(properties.get(key)?.schemas ?? []), schema] });
  }
  // A record whose keys are an enum names them only as required.
  const others = schemasOf(alternative, "additionalProperties");
  for (const key of required) if (!properties.has(key)) properties.set(key, { required: true, schemas: others });
  return properties;
}

/** Such as `string | null`. */
export function summarize(alternatives: readonly Alternative[]): string {
  const names = [...new Set(alternatives.map(({ type, constant }) => constant ?? type))];
  if (names.includes("any")) return "any";
  return names.join(" | ").replace("true | false", "boolean").replace("opaque", "an opaque schema") || "nothing";
}
