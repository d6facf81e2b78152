import type { Location, TypeRef } from "../read-csharp/model.js";
import type { DeclaredType, ExternalType } from "../read-csharp/semantics/type-refs.js";
import { nameOf } from "../read-csharp/semantics/type-refs.js";
import { DICTIONARIES, INTEGERS, SCALARS, SEQUENCES, VALUE_TYPES } from "./builtin-types.js";
import { applyNaming } from "./casing.js";
import { ANY, type TypeCode, UNKNOWN, type WriterContext } from "./context.js";
import type { Converter } from "./converters.js";
import { enumNaming, inlineEnum } from "./enums.js";
import { pathOf } from "./names.js";
import { list, literal, propertyKey } from "./syntax.js";

/** Where a type is used, and what the member that has it says about it. */
export interface TypeUse {
  location: Location;
  converter?: Converter | undefined;
  quoted?: boolean;
}

export interface Property extends TypeCode {
  name: string;
  packed: string | number | undefined;
  optional?: boolean;
  doc?: string;
}

const MAPPED_SHAPES = new Map(Object.entries({ Date: "date", bigint: "bigint", Uint8Array: "bytes" }));

export const shapeParameter = (name: string): string => `of${name}`;

export function isReference(type: TypeRef): boolean {
  if (type.kind === "declared") return type.declaration.kind !== "enum" && type.declaration.kind !== "struct";
  return type.kind === "external" ? !VALUE_TYPES.has(type.name) : type.kind === "array";
}

/** Where nullable annotations are off, a member, an argument or a result of a reference type can be null. */
export function mayBeNull(type: TypeRef): boolean {
  return type.nullable || (type.oblivious && isReference(type));
}

export function writeType(type: TypeRef, use: TypeUse, context: WriterContext, nullable = type.nullable): TypeCode {
  const written = writeMapped(type, context) ?? writeBare(type, use, context);
  return nullable && written.type !== "unknown" ? { ...written, type: `${written.type} | null` } : written;
}

export function writeMapped(type: TypeRef, context: WriterContext): TypeCode | undefined {
  const fullNames =
    type.kind === "declared"
      ? [pathOf(type.declaration).join(".")]
      : type.kind === "external"
        ? [...type.candidates, `System.${type.name}`]
        : [];
  const names = [...fullNames, nameOf(type)].filter((name) => context.settings.map.has(name));
  for (const name of names) context.matched.add(name);
  const mapped = names.map((name) => context.settings.map.get(name)).find(Boolean);
  if (!mapped) return undefined;
  // A built-in type that keeps its TypeScript type keeps its shape.
  if (type.kind === "external" && SCALARS.get(type.name)?.[0] === mapped) return undefined;
  const shape = MAPPED_SHAPES.get(mapped);
  return shape ? { type: converted(mapped, context), shape: literal(shape) } : { type: mapped, shape: ANY };
}

function writeBare(type: TypeRef, use: TypeUse, context: WriterContext): TypeCode {
  const { settings } = context;
  if (use.converter?.kind === "custom") {
    context.warn(
      use.location,
      `What ${use.converter.name} writes cannot be read from source, so this is unknown. State it with --map ${nameOf(type) || "Name"}=TYPE.`,
    );
    return UNKNOWN;
  }
  switch (type.kind) {
    case "declared":
      return writeDeclared(type, use, context);
    case "external":
      return writeExternal(type, use, context);
    case "parameter":
      return { type: type.name, shape: shapeParameter(type.name) };
    case "array": {
      if (type.rank === 1)
        return isByte(type.element) ? writeBytes(context) : arrayOf(writeType(type.element, use, context));
      if (settings.json === "newtonsoft" && !settings.messagePack) {
        const row = type.rank === 2 && arrayOf(writeType(type.element, use, context));
        return arrayOf(row || writeBare({ ...type, rank: type.rank - 1 }, use, context));
      }
      context.warn(
        use.location,
        "Only Newtonsoft writes a multidimensional array as nested ones, so this is unknown. Use T[][].",
      );
      return UNKNOWN;
    }
    case "tuple": {
      const types = type.elements.map((element) => element.type);
      return writeTuple(types, true, use, context);
    }
    case "anonymous": {
      const parts = type.properties.map(({ name, type }): RecordField => [name, name, type]);
      return writeRecord(parts, use, context);
    }
    default:
      return UNKNOWN;
  }
}

/** The name of a type that JSON lacks, such as `Date`, or of what JSON has for it if nothing is converted. */
function converted(name: string, context: WriterContext): string {
  if (!context.settings.unconverted) return context.global(name);
  return name === "bigint" ? "number" : "string";
}

const isByte = (type: TypeRef): boolean => type.kind === "external" && type.name === "Byte" && !type.nullable;
const writeBytes = (context: WriterContext): TypeCode => ({ type: converted("Uint8Array", context), shape: '"bytes"' });

function arrayOf({ type, shape }: TypeCode): TypeCode {
  return {
    type: /[|&]|=>/.test(type) ? `(${type})[]` : `${type}[]`,
    shape: shape === ANY ? ANY : `{ items: ${shape} }`,
  };
}

function writeDeclared({ declaration, args }: DeclaredType, use: TypeUse, context: WriterContext): TypeCode {
  const { settings } = context;
  const { name, shapeName, pending } = context.use(declaration);
  if (declaration.kind === "enum") {
    const naming = enumNaming(declaration, settings, use.converter);
    if (naming !== enumNaming(declaration, settings)) return inlineEnum(declaration, naming, settings);
    return { type: name, shape: settings.messagePack ? shapeName : ANY };
  }
  const given = declaration.typeParameters.map((_, index) =>
    args[index] ? writeType(args[index], { location: use.location }, context) : UNKNOWN,
  );
  const shape = given.length > 0 ? `${shapeName}(${given.map((each) => each.shape).join(", ")})` : shapeName;
  return {
    type: given.length > 0 ? `${name}<${given.map((each) => each.type).join(", ")}>` : name,
    shape: pending ? `() => ${shape}` : shape,
  };
}

function writeExternal(type: ExternalType, use: TypeUse, context: WriterContext): TypeCode {
  const { settings } = context;
  const { name, args } = type;
  const [first, second] = args;
  const scalar = first ? undefined : SCALARS.get(name);
  if (scalar) {
    const [written, shape = use.quoted && written === "number" ? "net.quoted" : ANY, packedShape] = scalar;
    const isPacked = settings.messagePack && packedShape && (shape === ANY || name === "Decimal");
    return {
      type: written === "Date" || written === "bigint" ? converted(written, context) : written,
      shape: isPacked ? packedShape : shape,
    };
  }
  if (first && name.endsWith("Memory") && isByte(first)) return writeBytes(context);
  if (first && name === "ArraySegment" && isByte(first) && settings.messagePack)
    return settings.json ? { type: "number[]", shape: "net.byteSegment" } : writeBytes(context);
  if (first && !second && SEQUENCES.has(name)) return arrayOf(writeType(first, use, context));
  if (first && second && DICTIONARIES.has(name))
    return writeDictionary(first, writeType(second, use, context), context);
  if (first && second && name === "KeyValuePair")
    return writeRecord(
      [
        ["Key", 0, first],
        ["Value", 1, second],
      ],
      use,
      context,
    );
  if (first && (name === "Tuple" || name === "ValueTuple"))
    return writeTuple(args, name === "ValueTuple", use, context);
  context.warn(
    type.location,
    `${name} has no source here, so it is unknown. Add its source with --from, or state it with --map ${name}=TYPE.`,
  );
  return UNKNOWN;
}

function writeDictionary(key: TypeRef, values: TypeCode, { settings }: WriterContext): TypeCode {
  let index = "[key: string]";
  let keys = ANY;
  if (key.kind === "external" && INTEGERS.has(key.name)) {
    if (!key.name.endsWith("64")) index = "[key: number]";
    keys = '"integer"';
  } else if (key.kind === "declared" && key.declaration.kind === "enum") {
    // A key is a name even where values are numbers, and SignalR's Newtonsoft resolver changes its case.
    const naming =
      settings.json === "newtonsoft"
        ? settings.keepsKeys
          ? "none"
          : settings.naming
        : (enumNaming(key.declaration, settings) ?? "none");
    const names = inlineEnum(key.declaration, naming, settings);
    index = `[key in ${names.type}]?`;
    keys = names.shape;
  }
  const type = `{ ${index}: ${values.type} }`;
  if (settings.messagePack && keys !== ANY) return { type, shape: `net.dictionary(${keys}, ${values.shape})` };
  return { type, shape: values.shape === ANY ? ANY : `{ values: ${values.shape} }` };
}

function writeTuple(types: TypeRef[], isValue: boolean, use: TypeUse, context: WriterContext): TypeCode {
  const { json, includeFields, messagePack } = context.settings;
  const isEmpty = isValue && json === "system-text-json" && !includeFields;
  if (isEmpty) {
    context.note(
      use.location,
      "System.Text.Json writes a value tuple as {}. Set IncludeFields on the server, or use a record.",
    );
    if (!messagePack) return { type: "{ [key: string]: never }", shape: ANY };
  }
  const items = types.slice(0, 7).map((type, index): RecordField => [`Item${index + 1}`, index, type]);
  const rest = types.slice(7).map((type) => ({ type }));
  if (rest.length > 0) items.push(["Rest", 7, { kind: "tuple", elements: rest, nullable: false, oblivious: false }]);
  return writeRecord(items, use, context, isEmpty);
}

type RecordField = [name: string, packed: string | number, type: TypeRef];

function writeRecord(parts: RecordField[], { location }: TypeUse, context: WriterContext, optional = false): TypeCode {
  const { naming, ignoreNulls } = context.settings;
  const properties = parts.map(([name, packed, type]) => ({
    ...writeType(type, { location }, context),
    name: applyNaming(name, naming),
    packed,
    optional: optional || (ignoreNulls && type.nullable),
  }));
  return { type: `{ ${properties.map(signature).join("; ")} }`, shape: objectShape(properties, context) };
}

export function signature({ name, optional, type, doc = "" }: Property): string {
  return `${doc}${propertyKey(name)}${optional ? "?" : ""}: ${type}`;
}

export function objectShape(properties: readonly Property[], { settings }: WriterContext): string {
  const entries = properties.map(({ name, packed, shape }) => {
    const field = `[${packed === undefined ? null : literal(packed)}${shape === ANY ? "" : `, ${shape}`}]`;
    return `${propertyKey(name)}: ${settings.messagePack ? field : shape}`;
  });
  return settings.messagePack
    ? list("net.fields({", entries, "})")
    : list("{", [list("properties: {", entries, "}", 60)], "}");
}
