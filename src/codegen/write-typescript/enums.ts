import type { EnumMember, TypeDeclaration } from "../read-csharp/model.js";
import { argumentOf, attribute, textOf } from "./attributes.js";
import { applyNaming, type Naming } from "./casing.js";
import { ANY, type TypeCode, type WriterContext } from "./context.js";
import { type Converter, converterOf } from "./converters.js";
import type { WriterSettings } from "./settings.js";
import { docComment, list, literal, propertyKey } from "./syntax.js";

/** How an enum's names are spelled in JSON, or `undefined` for numbers. `converter` is that of a member. */
export function enumNaming(
  declaration: TypeDeclaration,
  settings: WriterSettings,
  converter?: Converter,
): Naming | undefined {
  // In System.Text.Json a converter in the options overrides the type's own. In Newtonsoft it does not.
  const own = settings.enumNaming && settings.json !== "newtonsoft" ? undefined : converterOf(declaration, settings);
  const chosen = converter ?? own;
  if (!chosen) return settings.enumNaming;
  return chosen.kind === "names" ? chosen.naming : undefined;
}

const packedName = (member: EnumMember): string =>
  textOf(argumentOf(attribute(member, "EnumMember"), undefined, "Value")) ?? member.name;

export function enumValue(member: EnumMember, naming: Naming | undefined, { json }: WriterSettings): string | number {
  if (!naming) return member.value;
  const stated =
    json === "system-text-json"
      ? attribute(member, "JsonStringEnumMemberName")?.args[0]
      : argumentOf(attribute(member, "EnumMember"), undefined, "Value");
  return textOf(stated) ?? applyNaming(member.name, naming);
}

/** An enum spelled out, with no reference to its declaration. */
export function inlineEnum(
  declaration: TypeDeclaration,
  naming: Naming | undefined,
  settings: WriterSettings,
): TypeCode {
  const { enumMembers } = declaration;
  const values = enumMembers.map((member) => literal(enumValue(member, naming, settings)));
  const table = enumMembers.map((member, index) => `${propertyKey(packedName(member))}: ${values[index]}`);
  const isOpen = attribute(declaration, "Flags") || values.length === 0;
  return {
    type: isOpen ? (naming ? "string" : "number") : [...new Set(values)].join(" | "),
    shape: settings.messagePack ? list("net.enumeration({", table, "})") : ANY,
  };
}

export function declareEnum(declaration: TypeDeclaration, name: string, { settings }: WriterContext): TypeCode {
  const naming = enumNaming(declaration, settings);
  const { type, shape } = inlineEnum(declaration, naming, settings);
  const doc = docComment(declaration);
  const members = (sign: string): string[] =>
    declaration.enumMembers.map(
      (member) => docComment(member) + propertyKey(member.name) + sign + literal(enumValue(member, naming, settings)),
    );
  // Flags that are sent by name can be any list of names, which a TypeScript enum cannot hold.
  if (settings.enumStyle === "enum" && type !== "string") {
    return { type: `${doc}export enum ${name} ${list("{", members(" = "), "}", 0)}`, shape };
  }
  const values =
    settings.enumStyle === "union"
      ? ""
      : `${doc}export const ${name} = ${list("{", members(": "), "}", 0)} as const;\n`;
  return { type: `${values}${doc}export type ${name} = ${type};`, shape };
}
