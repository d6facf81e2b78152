import type { Attribute, TypeDeclaration } from "../read-csharp/model.js";
import type { DeclaredType } from "../read-csharp/semantics/type-refs.js";
import { selfOf } from "../read-csharp/semantics/type-refs.js";
import { argumentOf, attribute, isOneOf, numberOf, textOf, typeOf } from "./attributes.js";
import type { TypeCode, WriterContext } from "./context.js";
import type { WriterSettings } from "./settings.js";
import { indent, list, literal, propertyKey } from "./syntax.js";
import { writeType } from "./types.js";

interface Case {
  type: DeclaredType;
  tag?: string | number | undefined;
  key?: number | undefined;
}

/** The derived types that a declaration's attributes list. */
export function casesOf(declaration: TypeDeclaration, { json, messagePack }: WriterSettings): Case[] {
  const cases = new Map<TypeDeclaration, Case>();
  const add = (from: Attribute, position: number, facts: Omit<Case, "type">): void => {
    const type = typeOf(argumentOf(from, position, "derivedType", "subType")) ?? from.typeArgs[0];
    if (type?.kind === "declared") cases.set(type.declaration, { ...cases.get(type.declaration), ...facts, type });
  };
  for (const each of declaration.attributes) {
    const tag = argumentOf(each, 1, "typeDiscriminator");
    const key = numberOf(argumentOf(each, 0, "key"));
    if (each.name === "JsonDerivedType")
      add(each, 0, json === "newtonsoft" ? {} : { tag: textOf(tag) ?? numberOf(tag) });
    if (each.name === "KnownType") add(each, 0, {});
    if (each.name === "Union" && messagePack) add(each, 1, { key });
  }
  // With no JSON to follow, the union's key serves as the discriminator.
  return [...cases.values()].map((each) => (json ? each : { ...each, tag: each.tag ?? each.key }));
}

/** `membersOf` writes only a type's own members, even if it is a union too. It is for values of exactly that type. */
export function writeUnion(
  declaration: TypeDeclaration,
  cases: Case[],
  membersOf: (type: DeclaredType) => TypeCode,
  context: WriterContext,
): TypeCode {
  const { json, messagePack } = context.settings;
  const polymorphic = attribute(declaration, "JsonPolymorphic");
  const discriminator = textOf(argumentOf(polymorphic, undefined, "TypeDiscriminatorPropertyName")) ?? "$type";
  const isAbstract = declaration.abstract || declaration.kind === "interface";
  // Inside another value, System.Text.Json writes only the declared members unless it is told of the derived types.
  const fallsBack =
    json === "system-text-json" &&
    (!attribute(declaration, "JsonDerivedType") ||
      isOneOf(
        argumentOf(polymorphic, undefined, "UnknownDerivedTypeHandling"),
        "FallBackToBaseType",
        "FallBackToNearestAncestor",
      ));
  const isListed = cases.some(({ type }) => type.declaration === declaration);
  const all: Case[] = isListed || (isAbstract && !fallsBack) ? cases : [{ type: selfOf(declaration) }, ...cases];
  if (messagePack && isAbstract && !attribute(declaration, "Union")) {
    context.note(
      declaration.location,
      `MessagePack cannot read ${declaration.name}, or write it inside another value. Add [Union] attributes.`,
    );
  }
  const isTagged = all.some(({ tag }) => tag !== undefined);
  const members = all.map(({ type, tag, key }) => {
    const isUnion =
      type.declaration === declaration || (tag !== undefined && casesOf(type.declaration, context.settings).length > 0);
    const written = isUnion ? membersOf(type) : writeType(type, declaration, context);
    const mark = `{ ${propertyKey(discriminator)}${tag === undefined ? "?: undefined" : `: ${literal(tag)}`} }`;
    const facts = Object.entries({ tag, key }).flatMap(([name, value]) =>
      value === undefined ? [] : `${name}: ${literal(value)}`,
    );
    return {
      type: isTagged ? `(${mark} & ${written.type})` : written.type,
      shape: list("{", [...facts, `shape: ${written.shape}`], "}"),
    };
  });
  return {
    type: `\n${indent(members.map(({ type }) => `| ${type}`).join("\n"))}`,
    shape: list(
      `net.union(${literal(discriminator)}, [`,
      members.map(({ shape }) => shape),
      "])",
    ),
  };
}
