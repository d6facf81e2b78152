// JSON Schema as the TypeScript type of what `JSON.parse` gives, since the jQuery client converts nothing.
import { DEFS, type JsonSchema } from "../read-contracts/model.js";
import { docComment, indent, literal, propertyKey } from "../write-typescript/syntax.js";

const docOf = ({ description, deprecated }: JsonSchema) =>
  docComment({ doc: description, obsolete: deprecated ? "" : undefined });
export const grouped = (type: string) => (/[|&]/.test(type) ? `(${type})` : type);

export class SchemaTypes {
  /** The declarations of the definitions that have been referred to, by name. */
  readonly declared = new Map<string, string>();
  readonly #definitions: Record<string, JsonSchema>;

  constructor(definitions: Record<string, JsonSchema>) {
    this.#definitions = definitions;
  }

  /** A type that allows null ends in ` | null`. */
  write(schema: JsonSchema | boolean | undefined, orNull = false): string {
    const types = new Set(this.#options(schema));
    if (types.has("unknown")) return "unknown";
    const nullable = types.delete("null") || orNull;
    return [...types, ...(nullable ? ["null"] : [])].join(" | ") || "never";
  }

  #options(schema: JsonSchema | boolean | undefined): string[] {
    if (typeof schema !== "object") return schema === false ? [] : ["unknown"];
    if (schema.$ref) return this.#refer(schema.$ref.slice(DEFS.length));
    const types = [schema.type ?? []].flat();
    const shape = schema["x-shape"];
    if (shape) return [shape === "bigint" ? "number" : "string", ...types.filter((type) => type === "null")];
    const values = schema.const === undefined ? schema.enum : [schema.const];
    if (values) return values.map((value) => (typeof value === "bigint" ? "number" : JSON.stringify(value)));
    const parts = [
      types.flatMap((type) => this.#ofType(type, schema)),
      (schema.anyOf ?? schema.oneOf ?? []).flatMap((branch) => this.#options(branch)),
      ...(schema.allOf ?? []).map((part) => this.#options(part)),
    ].filter((options) => options.length > 0);
    if (parts.length < 2) return parts[0] ?? ["unknown"];
    return [parts.map((options) => grouped(options.join(" | "))).join(" & ")];
  }

  /** Null stays outside a definition, because a result has `undefined` in its place. */
  #refer(name: string): string[] {
    const schema = this.#definitions[name] ?? {};
    const isNull = ({ type }: JsonSchema) => [type].flat().includes("null");
    const nullable = isNull(schema) || schema.enum?.includes(null) || (schema.anyOf ?? schema.oneOf)?.some(isNull);
    if (!this.declared.has(name)) {
      this.declared.set(name, "");
      const type = nullable ? this.write(schema).replace(/ \| null$/, "") : this.write(schema);
      this.declared.set(name, `${docOf(schema)}export type ${name} = ${type};`);
    }
    return nullable ? [name, "null"] : [name];
  }

  #ofType(type: string, schema: JsonSchema): string {
    if (type === "object") return this.#object(schema);
    if (type !== "array") return type === "integer" ? "number" : type;
    const { prefixItems, items, minItems } = schema;
    const rest = `${grouped(this.write(items))}[]`;
    if (!prefixItems) return rest;
    const fixed = prefixItems.map((item, at) =>
      at < (minItems ?? prefixItems.length) ? this.write(item) : `${grouped(this.write(item))}?`,
    );
    return `[${[...fixed, ...(items ? [`...${rest}`] : [])].join(", ")}]`;
  }

  #object({ properties = {}, required = [], additionalProperties: others }: JsonSchema): string {
    const lines = Object.entries(properties).map(
      ([key, property]) =>
        `${docOf(property)}${key === "__proto__" ? literal(key) : propertyKey(key)}${required.includes(key) ? "" : "?"}: ${this.write(property)};`,
    );
    if (lines.length === 0) return `{ [key: string]: ${this.write(others)} }`;
    // An index signature must cover the named properties too.
    if (others) lines.push("[key: string]: unknown;");
    return `{\n${indent(lines.join("\n"))}\n}`;
  }
}
