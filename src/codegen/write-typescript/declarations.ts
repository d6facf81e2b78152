import type { TypeDeclaration } from "../read-csharp/model.js";
import type { DeclaredType } from "../read-csharp/semantics/type-refs.js";
import { selfOf } from "../read-csharp/semantics/type-refs.js";
import { attribute, isOneOf } from "./attributes.js";
import { DICTIONARIES, SEQUENCES } from "./builtin-types.js";
import { ANY, type TypeCode, type WriterContext } from "./context.js";
import { converterOf } from "./converters.js";
import { declareEnum } from "./enums.js";
import { inheritanceOf, isRequired, mayBeUnpacked, type WireMember, wireMembers } from "./members.js";
import { docComment, indent, mentions } from "./syntax.js";
import {
  isReference,
  mayBeNull,
  objectShape,
  type Property,
  shapeParameter,
  signature,
  writeMapped,
  writeType,
} from "./types.js";
import { casesOf, writeUnion } from "./unions.js";

/** The source text of a type and of its shape. */
export function declare(declaration: TypeDeclaration, name: string, shapeName: string, context: WriterContext): string {
  const { typeParameters } = declaration;
  const isEnum = declaration.kind === "enum" && converterOf(declaration, context.settings)?.kind !== "custom";
  const { type, shape } = isEnum ? declareEnum(declaration, name, context) : declareData(declaration, name, context);
  if ((isEnum && shape === ANY) || context.settings.unconverted) return type;
  if (typeParameters.length === 0) return `${type}\nexport const ${shapeName}: hw.Shape = ${shape};`;
  const parameters = typeParameters.map((each) => `${unusedAs(shapeParameter(each), shape)}: hw.Shape`);
  return `${type}\nexport function ${shapeName}(${parameters.join(", ")}): hw.Shape {\n${indent(`return ${shape};`)}\n}`;
}

/** The compiler's checks for unused names skip those that start with an underscore. */
const unusedAs = (name: string, code: string): string => (mentions(code, name) ? name : `_${name}`);

function declareData(declaration: TypeDeclaration, name: string, context: WriterContext): TypeCode {
  const alias = writeAlias(declaration, context);
  const { type, shape } = alias ?? writeObject(selfOf(declaration), context);
  const parameters = declaration.typeParameters.map((each) => unusedAs(each, type));
  const head = name + (parameters.length > 0 ? `<${parameters.join(", ")}>` : "");
  const text = alias ? `type ${head} =${type.startsWith("\n") ? "" : " "}${type};` : `interface ${head} ${type}`;
  return { type: `${docComment(declaration)}export ${text}`, shape };
}

/** A type that does not travel as an object of its members. */
function writeAlias(declaration: TypeDeclaration, context: WriterContext): TypeCode | undefined {
  const self = selfOf(declaration);
  const { location } = declaration;
  const converter = converterOf(declaration, context.settings);
  if (converter?.kind === "custom") return writeType(self, { location, converter }, context);
  const { externalBases } = inheritanceOf(self);
  const collection =
    externalBases.find(({ name, args }) => args.length === 2 && DICTIONARIES.has(name)) ??
    externalBases.find(({ name, args }) => args.length === 1 && SEQUENCES.has(name));
  if (collection) return writeType(collection, { location }, context);
  const cases = casesOf(declaration, context.settings);
  return cases.length > 0 ? writeUnion(declaration, cases, (type) => writeObject(type, context), context) : undefined;
}

function writeObject(self: DeclaredType, context: WriterContext): TypeCode {
  const { declaration } = self;
  const { own, externalBases } = inheritanceOf(self);
  const lost = externalBases.find(
    (base) => !/^(I[A-Z]|Object$|EventArgs$)/.test(base.name) && !writeMapped(base, context),
  );
  if (lost) {
    context.warn(
      lost.location,
      `${lost.name} has no source here, so what ${declaration.name} inherits from it is missing. Add its source with --from.`,
    );
  }
  const members = wireMembers(self, context.settings);
  const isExtra = ({ source }: WireMember) => context.settings.json && attribute(source, "JsonExtensionData");
  const properties = members
    .filter((member) => !isExtra(member))
    .map((member) => writeProperty(member, declaration, context));
  const lines = properties.map((property) => `${signature(property)};`);
  if (members.some(isExtra)) lines.push("[key: string]: unknown;");
  // Inherited members are written out, since attributes can change them. The base is still exported for programs to
  // use.
  for (const base of own.slice(0, -1)) if (!writeMapped(base, context)) context.include(base.declaration);
  return {
    type: lines.length > 0 ? `{\n${indent(lines.join("\n"))}\n}` : "{}",
    shape: objectShape(properties, context),
  };
}

function writeProperty(
  { source, name, type, packed, omitted }: WireMember,
  owner: TypeDeclaration,
  context: WriterContext,
): Property {
  const { settings } = context;
  const numbers = attribute(source, "JsonNumberHandling") ?? attribute(owner, "JsonNumberHandling");
  const quoted = isOneOf(numbers?.args[0], "WriteAsString", "AllowNamedFloatingPointLiterals");
  const nullable = isRequired(source) ? type.nullable : mayBeNull(type);
  const use = { location: source.location, converter: converterOf(source, settings), quoted };
  return {
    ...writeType(type, use, context, nullable),
    name,
    packed,
    doc: docComment(source),
    optional:
      omitted === "sometimes" ||
      (omitted === "whenNull" && nullable) ||
      (omitted === "whenDefault" && (nullable || !isReference(type))) ||
      (settings.messagePack && mayBeUnpacked(source, selfOf(owner))),
  };
}
