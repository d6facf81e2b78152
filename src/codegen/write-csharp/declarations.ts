import { constantOf, type JsonSchema } from "../read-contracts/model.js";
import { distinctNames, pascal } from "../read-contracts/names.js";
import { block, literal, RECORD_MEMBERS, summary } from "./syntax.js";
import { type CSharpTypes, type Declaration, nullable } from "./types.js";

type Of<Kind> = Extract<Declaration, { kind: Kind }>;

/** The source of every type that has been asked for, and of those that they hold. */
export function declareTypes(types: CSharpTypes, namespace: string): string[] {
  // Members are resolved first: they can add more types, and a later union can add a base to an earlier record.
  const members = new Map<Declaration, string[]>();
  for (const it of types.declarations.values()) {
    if (it.kind === "record") members.set(it, propertiesOf(it, types, namespace));
    if (it.kind === "tuple") {
      members.set(it, it.schema.prefixItems?.map((item, index) => types.of(item, `${it.place}[${index}]`)) ?? []);
    }
  }
  return Array.from(types.declarations.values(), (it) => {
    const own = members.get(it) ?? [];
    const doc = summary(it.schema.description ?? `The contract's ${it.place}.`);
    if (it.kind === "record") {
      return block(
        `${doc}\npublic sealed record ${it.name}${it.bases.length > 0 ? ` : ${it.bases.join(", ")}` : ""}`,
        own,
      );
    }
    // An underscore, which no other generated name has, keeps the converter's name free.
    const converter = `${it.name}_Converter`;
    const [declaration, base] = it.kind === "enum" ? enumOf(it) : it.kind === "union" ? unionOf(it) : tupleOf(it, own);
    return `${doc}\n[JsonConverter(typeof(${converter}))]\n${declaration}\n\ninternal sealed class ${converter}() : ${base};`;
  });
}

function memberNames({ name, values }: Of<"enum">): string[] {
  const claim = distinctNames([name]);
  return values.map((value) => claim(pascal(value)));
}

function enumOf(it: Of<"enum">): string[] {
  const members = memberNames(it).map((name, index) => `${summary(JSON.stringify(it.values[index]))}\n${name},`);
  return [
    block(`public enum ${it.name}`, members),
    `Wire.EnumConverter<${it.name}>(${it.values.map(literal).join(", ")})`,
  ];
}

function unionOf({ name, tag, cases }: Of<"union">): string[] {
  const pairs = cases.map(([value, type]) => `(${literal(value)}, typeof(${type}))`);
  return [`public interface ${name};`, `Wire.UnionConverter<${name}>(${[literal(tag), ...pairs].join(", ")})`];
}

function tupleOf({ name }: Of<"tuple">, items: string[]): string[] {
  const claim = distinctNames([name]);
  const names = items.map((_, index) => claim(`Item${index + 1}`));
  const read = items.map((type, index) => `Wire.Read<${type}>(items[${index}])`).join(", ");
  return [
    `public sealed record ${name}(${items.map((type, index) => `${type} ${names[index]}`).join(", ")});`,
    `Wire.TupleConverter<${name}>(items => new(${read}), tuple => [${names.map((it) => `tuple.${it}`).join(", ")}])`,
  ];
}

function propertiesOf({ name: owner, schema, place }: Of<"record">, types: CSharpTypes, namespace: string): string[] {
  const claim = distinctNames([owner, ...RECORD_MEMBERS]);
  const seen = new Set<string>();

  function initializer(type: string, { default: value }: JsonSchema): string | undefined {
    const declared = types.declarations.get(type);
    if (declared?.kind === "enum") {
      const member = memberNames(declared)[declared.values.indexOf(value as string)];
      return member && `global::${namespace}.${type}.${member}`;
    }
    if (Array.isArray(value)) return value.length === 0 && type.startsWith("IReadOnlyList<") ? "[]" : undefined;
    const fits = { string: /^string$/, number: /^(int|long|double)$/, boolean: /^bool$/ }[typeof value as string];
    return fits?.test(type) ? literal(value as string) + (type === "double" ? "d" : "") : undefined;
  }

  const properties = Object.entries(schema.properties ?? {}).flatMap(([key, property]) => {
    // SignalR matches properties in any case, and System.Text.Json then refuses the whole type.
    if (seen.has(key.toLowerCase())) {
      types.warnings.add(`${place}.${key} is left out, as it differs from another property only by case. Rename one.`);
      return [];
    }
    seen.add(key.toLowerCase());
    const type = types.of(property, `${place}.${key}`);
    const wanted = pascal(key);
    const name = claim(wanted === owner || RECORD_MEMBERS.includes(wanted) ? `${wanted}Value` : wanted);
    const head = `${summary(property.description ?? `The ${key} property.`)}\n[JsonPropertyName(${literal(key)})]\n`;
    const isRequired = schema.required?.includes(key);
    const constant = constantOf(property);
    const initial = initializer(type.replace(/\?$/, ""), property);
    if (isRequired && constant !== undefined) return `${head}public ${type} ${name} => ${literal(constant)};`;
    if (initial) return `${head}public ${type} ${name} { get; init; } = ${initial};`;
    if (isRequired && type !== "JsonElement?") return `${head}public required ${type} ${name} { get; init; }`;
    const omit = isRequired ? "" : "[JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]\n";
    return `${head}${omit}public ${nullable(type)} ${name} { get; init; }`;
  });
  if (typeof schema.additionalProperties !== "object") return properties;
  const rest = `public Dictionary<string, JsonElement>? ${claim("AdditionalProperties")} { get; set; }`;
  return [...properties, `${summary("All other properties.")}\n[JsonExtensionDataAttribute]\n${rest}`];
}
