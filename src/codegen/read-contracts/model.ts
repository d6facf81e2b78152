import type { ServerMember } from "../../contract/members.js";
import type { Scalar } from "../../contract/shape.js";

/** Contracts are described for a generator, or for a comparison, which also gets the marks of `ComparisonMarks`. */
export type Purpose = "generate" | "compare";

/** A rule that JSON Schema cannot express. Equal hashes mean equal source text or settings. */
export interface HiddenRule {
  /** The first three are the user's own functions, which may depend on more than their text. */
  kind: "refinement" | "transform" | "shape" | "conversion" | "constraint";
  hash: string;
}

/** A shape from `hubwire/dotnet` that gives a value a different form in MessagePack than in JSON. */
export interface Conversion {
  name: string;
  /** For an `enumeration` or `fields`: each key in MessagePack, with the value or the property that it stands for. */
  keys?: [key: string | number, meaning: unknown][];
  /** For a `dictionary` or a `union`: a hash of its settings. */
  settings?: string;
}

interface ComparisonMarks {
  "x-conversion"?: Conversion;
  "x-rules"?: HiddenRule[];
  /** A value that it refuses is replaced by a fallback. */
  "x-catch"?: true;
  /** Why the schema could not be described. Any other keyword is then from its shape. */
  "x-opaque"?: string;
  /** Somewhere inside it is a morph of ArkType's. */
  "x-morphs"?: true;
  /** On a whole argument, result or item: it accepts `undefined`. */
  "x-undefined"?: true;
}

/** JSON Schema 2020-12, as far as the generators read it. Other keywords are carried along. */
export interface JsonSchema extends ComparisonMarks {
  /** What JSON Schema has no type for. */
  "x-shape"?: Scalar;
  /** Any value is meant, as opposed to one that could not be described. */
  "x-any"?: true;
  $ref?: string;
  title?: string;
  description?: string;
  deprecated?: boolean;
  default?: unknown;
  type?: string | string[];
  format?: string;
  minimum?: number;
  maximum?: number;
  minItems?: number;
  const?: unknown;
  enum?: unknown[];
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  allOf?: JsonSchema[];
  required?: string[];
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  prefixItems?: JsonSchema[];
  items?: JsonSchema | boolean;
}

export interface ArgumentModel {
  name: string;
  optional: boolean;
  upload: boolean;
  /** What is sent when it is left out. */
  default?: unknown;
  schema: JsonSchema;
}

export interface MemberModel {
  key: string;
  wireName: string;
  kind: ServerMember["kind"];
  args: ArgumentModel[];
  result?: JsonSchema | undefined;
}

export interface HubModel {
  name: string;
  exportName: string;
  server: MemberModel[];
  client: MemberModel[];
}

/** A module's contracts as plain data. Every `$ref` is `#/$defs/` and a key of `definitions`. */
export interface ContractModel {
  hubs: HubModel[];
  definitions: Record<string, JsonSchema>;
  warnings: string[];
  /** Each place that has a shape which changes what MessagePack carries, with the names of those shapes. */
  conversions: [place: string, shapes: string[]][];
}

export const DEFS = "#/$defs/";

/** A copy of a schema with each schema directly inside it replaced. `role` is a word for the child's place. */
export function mapChildren(schema: JsonSchema, change: (child: JsonSchema, role: string) => JsonSchema): JsonSchema {
  const copy: Record<string, unknown> = { ...schema };
  const visit = (child: unknown, role: string) => (typeof child === "object" && child ? change(child, role) : child);
  for (const [keyword, value] of Object.entries(copy)) {
    if (!value) continue;
    if (keyword === "properties" || keyword === "patternProperties") {
      copy[keyword] = Object.fromEntries(Object.entries(value).map(([key, child]) => [key, visit(child, key)]));
    } else if (/^(anyOf|oneOf|allOf|prefixItems)$/.test(keyword)) {
      const role = (index: number) => (keyword === "prefixItems" ? `item${index + 1}` : "");
      copy[keyword] = (value as unknown[]).map((child, index) => visit(child, role(index)));
    } else if (/^(items|contains|not|if|then|else|propertyNames|additionalProperties)$/.test(keyword)) {
      copy[keyword] = visit(value, { items: "item", propertyNames: "key" }[keyword] ?? "value");
    }
  }
  return copy;
}

/** The one value that a schema allows, if it is a string, a number or a boolean. */
export function constantOf(schema: JsonSchema | undefined): string | number | boolean | undefined {
  const value = schema?.const ?? (schema?.enum?.length === 1 ? schema.enum[0] : undefined);
  return typeof value === "object" ? undefined : (value as string | number | boolean | undefined);
}

/** The nodes of some graphs, each once. */
export function nodesOf(roots: JsonSchema[]): Set<JsonSchema> {
  const nodes = new Set(roots);
  for (const node of nodes) mapChildren(node, (child) => nodes.add(child) && child);
  return nodes;
}
