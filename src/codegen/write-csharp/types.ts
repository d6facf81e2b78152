import { type ContractModel, constantOf, DEFS, type JsonSchema } from "../read-contracts/model.js";
import { TAKEN_TYPE_NAMES } from "./syntax.js";

/** A definition that becomes a C# type of its own. */
export type Declaration = { name: string; schema: JsonSchema; place: string } & (
  | { kind: "record"; bases: string[] }
  | { kind: "enum"; values: string[] }
  | { kind: "tuple" }
  | { kind: "union"; tag: string; cases: [value: string | number | boolean, type: string][] }
);

const SHAPES = { date: "DateTimeOffset", dateTimeOffset: "DateTimeOffset", bytes: "byte[]", bigint: "long" };
export const nullable = (type: string) => (type.endsWith("?") ? type : `${type}?`);
const branchesOf = (schema: JsonSchema) => schema.anyOf ?? schema.oneOf;

/** Chooses the C# type of each schema, and collects those that must be declared. */
export class CSharpTypes {
  readonly declarations = new Map<string, Declaration>();
  readonly warnings = new Set<string>();
  readonly #definitions: ContractModel["definitions"];
  readonly #claim: (name: string) => string;
  readonly #known = new Map<string, string | undefined>();

  constructor(definitions: ContractModel["definitions"], claim: (name: string) => string) {
    this.#definitions = definitions;
    this.#claim = (name) => claim(TAKEN_TYPE_NAMES.has(name) ? `${name}Model` : name);
  }

  /** `place` is what a warning calls the schema. */
  of(schema: JsonSchema | boolean | undefined, place: string): string {
    if (typeof schema !== "object") return this.#unknown(place, "it has no type that can be described");
    if (schema["x-shape"]) return SHAPES[schema["x-shape"]];
    if (schema["x-any"]) return "JsonElement?";
    if (schema.$ref) return this.#named(schema.$ref.slice(DEFS.length));
    const values = schema.enum ?? ("const" in schema ? [schema.const] : undefined);
    const branches =
      branchesOf(schema) ??
      (Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : undefined) ??
      values?.map((value) => ({ type: Number.isInteger(value) ? "integer" : value === null ? "null" : typeof value }));
    if (branches) return this.#common(branches, place);
    switch (schema.type) {
      case "string":
        return schema.format === "uuid" ? "Guid" : "string";
      case "integer":
        return (schema.minimum ?? -Infinity) >= -(2 ** 31) && (schema.maximum ?? Infinity) < 2 ** 31 ? "int" : "long";
      case "number":
        return "double";
      case "boolean":
        return "bool";
      case "null":
        return "object?";
      case "array":
        if (schema.prefixItems) return this.#unknown(place, "it is a tuple of varying length");
        return `IReadOnlyList<${this.of(schema.items, `${place}[]`)}>`;
      case "object":
        return `IReadOnlyDictionary<string, ${this.of(schema.additionalProperties, `${place}[]`)}>`;
      default:
        return this.#unknown(place, "it has no type that can be described");
    }
  }

  #unknown(place: string, reason: string): string {
    this.warnings.add(`${place} is a JsonElement, as ${reason}. Use an object, or a union with a discriminator.`);
    return "JsonElement?";
  }

  #common(branches: JsonSchema[], place: string): string {
    const present = branches.filter((branch) => branch.type !== "null");
    const types = present.map((branch) => this.of(branch, place));
    const distinct = [...new Set(types.map((type) => type.replace(/\?$/, "")))];
    let type = distinct[0] ?? "object";
    if (distinct.length > 1) {
      if (!distinct.every((it) => /^(int|long|double)$/.test(it))) return this.#unknown(place, "C# has no such union");
      type = distinct.includes("double") ? "double" : "long";
    }
    return present.length < branches.length || types.some((it) => it.endsWith("?")) ? nullable(type) : type;
  }

  #named(key: string): string {
    if (this.#known.has(key)) return this.#known.get(key) ?? this.#unknown(key, "it holds itself outside an object");
    this.#known.set(key, undefined);
    const schema = this.#flat(this.#definitions[key] ?? {});
    const branches = branchesOf(schema)?.filter((branch) => branch.type !== "null");
    const listed = schema.enum ?? branches?.map(constantOf);
    const values = listed?.filter((value) => value !== null);
    const mark = listed?.includes(null) || branchesOf(schema)?.some((branch) => branch.type === "null") ? "?" : "";
    const declare = <Rest extends object>(wanted: string, rest: Rest) => {
      const declaration = { name: this.#claim(wanted), schema, place: key, ...rest };
      this.declarations.set(declaration.name, declaration as unknown as Declaration);
      this.#known.set(key, declaration.name + mark);
      return declaration;
    };
    const tag = branches && this.#tagOf(branches);
    if (schema.properties) declare(key, { kind: "record", bases: [] });
    else if (isFixedTuple(schema)) declare(key, { kind: "tuple" });
    else if (values?.length && values.every((it) => typeof it === "string")) declare(key, { kind: "enum", values });
    else if (tag !== undefined && branches) {
      const union = declare(`I${key}`, { kind: "union", tag, cases: [] as unknown[] });
      for (const branch of branches) {
        const variant = this.declarations.get(this.of(branch, key));
        if (variant?.kind !== "record") continue;
        variant.bases.push(union.name);
        union.cases.push([constantOf(variant.schema.properties?.[tag]), variant.name]);
      }
    } else this.#known.set(key, this.of(schema, key));
    return this.#known.get(key) as string;
  }

  #resolve(schema: JsonSchema): JsonSchema {
    return this.#flat(schema.$ref ? (this.#definitions[schema.$ref.slice(DEFS.length)] ?? {}) : schema);
  }

  /** An intersection of objects as one object. */
  #flat(schema: JsonSchema): JsonSchema {
    const parts = schema.allOf?.map((part) => this.#resolve(part));
    if (!parts?.every((part) => part.properties)) return schema;
    const properties = Object.fromEntries([schema, ...parts].flatMap((part) => Object.entries(part.properties ?? {})));
    return { ...schema, properties, required: [schema, ...parts].flatMap((part) => part.required ?? []) };
  }

  /** A property whose constant differs in each branch. */
  #tagOf(branches: JsonSchema[]): string | undefined {
    const objects = branches.map((branch) => (branch.$ref && this.#resolve(branch).properties) || {});
    return Object.keys(objects[0] ?? {}).find((key) => {
      const tags = new Set(objects.map((properties) => constantOf(properties[key])));
      return tags.size === branches.length && !tags.has(undefined);
    });
  }
}

function isFixedTuple({ prefixItems, items, minItems }: JsonSchema): boolean {
  return Boolean(prefixItems?.length) && !items && (minItems ?? Infinity) >= (prefixItems?.length ?? 0);
}
