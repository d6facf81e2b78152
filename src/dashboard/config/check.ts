import schema from "./config.schema.json" with { type: "json" };
import type { ConfigProblem, Path } from "./json.js";

/** The keywords that config.schema.json uses. */
interface SchemaNode {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly enum?: readonly string[];
  readonly const?: number;
  readonly exclusiveMinimum?: number;
  readonly minItems?: number;
  readonly items?: SchemaNode;
  readonly properties?: Readonly<Record<string, SchemaNode>>;
  readonly additionalProperties?: boolean | SchemaNode;
  readonly required?: readonly string[];
  readonly if?: SchemaNode;
  readonly else?: SchemaNode;
}

const DEFINITIONS: Readonly<Record<string, SchemaNode>> = schema.definitions;
const TYPES: Readonly<Record<string, string>> = {
  string: "text in double quotes",
  number: "a number",
  boolean: "true or false",
  array: "a list in [ ]",
  object: "an object in { }",
};
/** Keys whose numbers must rise, wherever the schema allows them. */
const ORDERS = [
  ["min", "max"],
  ["alarmBelow", "warnBelow", "warnAbove", "alarmAbove"],
];

/** All that is wrong with a config: by the schema, and by the order of its numbers, which no schema can state. */
export function problemsIn(config: unknown): ConfigProblem[] {
  const known = schema.properties.version.const;
  const { version = known } = (config ?? {}) as { version?: unknown };
  if (version === known) return [...check(config, schema, [])];
  // Nothing else is checked, since the keys of another version would be reported as typing mistakes.
  const text =
    typeof version === "number" && version > known
      ? `The config has version ${version}, newer than this Hubwire's ${known}. Upgrade Hubwire.`
      : `version must be ${known}, but is ${show(version)}.`;
  return [{ path: ["version"], text }];
}

function* check(value: unknown, given: SchemaNode, path: Path): Generator<ConfigProblem> {
  const rules = given.$ref ? (DEFINITIONS[given.$ref.split("/").at(-1) as string] as SchemaNode) : given;
  const must = (rule: string): ConfigProblem => ({
    path,
    text: `${nameOf(path)} must be ${rule}, but is ${show(value)}.`,
  });
  const types = [rules.type ?? []].flat();
  if (types.length > 0 && !types.includes(typeOf(value)))
    return yield must(types.map((type) => TYPES[type]).join(" or "));
  if (rules.enum && !rules.enum.includes(value as string)) yield must(`one of ${rules.enum.join(", ")}`);
  if (typeof value === "number" && value <= (rules.exclusiveMinimum ?? -Infinity))
    yield must(`above ${rules.exclusiveMinimum}`);
  if (Array.isArray(value)) {
    if (value.length < (rules.minItems ?? 0)) yield { path, text: `${nameOf(path)} is empty. Add at least one item.` };
    for (const [index, item] of value.entries()) yield* check(item, rules.items ?? {}, [...path, index]);
  } else if (typeOf(value) === "object") yield* checkObject(value as Record<string, unknown>, rules, path);
  if (rules.if && !check(value, rules.if, path).next().done) yield* check(value, rules.else ?? {}, path);
}

function* checkObject(value: Record<string, unknown>, rules: SchemaNode, path: Path): Generator<ConfigProblem> {
  const { properties = {}, additionalProperties = true, required = [] } = rules;
  for (const [key, item] of Object.entries(value)) {
    const inner = Object.hasOwn(properties, key) ? properties[key] : additionalProperties;
    if (inner === false) {
      yield {
        path: [...path, key],
        text: `${nameOf(path)} has no ${JSON.stringify(key)}. ${suggest(key, Object.keys(properties))}`,
      };
    } else if (inner !== true && inner && item !== undefined) yield* check(item, inner, [...path, key]);
  }
  for (const key of required)
    if (value[key] === undefined) yield { path, text: `${nameOf(path)} needs "${key}". Add it.` };
  for (const keys of ORDERS)
    yield* ascending(
      value,
      keys.filter((key) => key in properties),
      path,
    );
}

function* ascending(object: Record<string, unknown>, keys: readonly string[], path: Path): Generator<ConfigProblem> {
  const given = keys.flatMap((key) =>
    typeOf(object[key]) === "number" ? [[key, object[key] as number] as const] : [],
  );
  for (const [at, [key, value]] of given.entries()) {
    const [lowerKey, lower = -Infinity] = given[at - 1] ?? [];
    const own = [...path, key];
    if (value <= lower)
      yield { path: own, text: `${nameOf(own)} must be above ${lowerKey} (${lower}), but is ${value}.` };
  }
}

function suggest(key: string, known: readonly string[]): string {
  const letters = (text: string): string[] => [...new Set(text.toLowerCase())];
  const distance = (name: string): number =>
    2 * new Set(letters(name + key)).size -
    letters(name).length -
    letters(key).length +
    Math.abs(name.length - key.length);
  const [nearest] = known.filter((name) => distance(name) <= 2).sort((a, b) => distance(a) - distance(b));
  return nearest ? `Did you mean "${nearest}"?` : `It takes: ${known.join(", ")}.`;
}

function typeOf(value: unknown): string {
  if (typeof value === "number" && !Number.isFinite(value)) return "infinite";
  return value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
}

function show(value: unknown): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "an object";
  return typeof value === "string" ? JSON.stringify(value.slice(0, 40)) : String(value);
}

function nameOf(path: Path): string {
  const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`));
  return steps.join("").replace(/^\./, "") || "The config";
}
