import type { Accessibility, EnumMember, Member, TypeDeclaration, TypeRef } from "../model.js";
import type { Node } from "../syntax/parser.js";
import { attributesOf, describe, docTag } from "./attributes.js";
import { defaultOf, enumValue } from "./constants.js";
import { resolveType } from "./resolve-type.js";
import { holderOf, locate, membersOf, memoize, type Site, type TypeSymbol, typeNodeOf, warn } from "./symbols.js";

const symbols = new WeakMap<TypeDeclaration, TypeSymbol>();

export const symbolOf = (declaration: TypeDeclaration) => symbols.get(declaration) as TypeSymbol;

/** Parts are resolved on first use: types refer to each other, and most of a project never reaches a hub. */
export const declarationOf = memoize((type: TypeSymbol): TypeDeclaration => {
  const parts = type.parts as [Site, ...Site[]];
  const [{ node, scope }] = parts;
  const described = once(() => describe(parts));
  const members = once(() => dataMembers(type));
  const enumMembers = once(() => (type.kind === "enum" ? membersOf(type).map(enumMember) : []));
  let bases: TypeRef[] | undefined;
  const declaration: TypeDeclaration = {
    id: type.id,
    name: type.name,
    kind: type.kind,
    namespace: type.namespace,
    outer: type.outer && declarationOf(type.outer),
    typeParameters: type.typeParameters,
    location: locate(node.field("name") ?? node, scope),
    accessibility: parts.map((part) => accessOf(part.node)).find(Boolean) ?? (type.outer ? "private" : "internal"),
    abstract: parts.some((part) => part.node.has("abstract")),
    static: parts.some((part) => part.node.has("static")),
    get bases() {
      if (!bases) {
        // Looking up a base's name searches this type's bases for nested types, and must find none yet.
        bases = [];
        const written = parts.flatMap((part) =>
          (part.node.child("base_list")?.parts ?? [])
            .filter((base) => base.type !== "argument_list")
            .map((base) => resolveType(base, part.scope)),
        );
        bases = written.filter((base) => base.kind !== "declared" || base.declaration !== declaration);
      }
      return bases;
    },
    get doc() {
      return described().doc;
    },
    get obsolete() {
      return described().obsolete;
    },
    get attributes() {
      return described().attributes;
    },
    get members() {
      return members();
    },
    get enumMembers() {
      return enumMembers();
    },
  };
  symbols.set(declaration, type);
  return declaration;
});

function once<T>(compute: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= compute());
}

function accessOf(node: Node): Accessibility | undefined {
  return (["public", "protected", "internal", "private"] as const).find((word) => node.has(word));
}

function enumMember(site: Site): EnumMember {
  const value = enumValue(site);
  if (value === undefined)
    warn(site, `The value of ${site.node.name} cannot be worked out. Add the source of the constants that it uses.`);
  return { ...describe([site]), value: value ?? 0 };
}

function dataMembers(type: TypeSymbol): Member[] {
  const sites = membersOf(type).filter(
    ({ node }) => node.type !== "method_declaration" && node.type !== "enum_member_declaration",
  );
  const isParameter = ({ node }: Site) => node.type.startsWith("parameter");
  const declared = sites.filter((site) => !isParameter(site)).map((site) => member(site, type));
  const record = type.parts.some(({ node }) => node.type === "record_declaration");
  const positional = record ? sites.filter(isParameter).map(positionalMember) : [];
  // A property of the same name takes the place of a positional one, and a partial property is written twice.
  return [...positional, ...declared].filter(
    (one, at, all) => all.findLastIndex(({ name }) => name === one.name) === at,
  );
}

function member(site: Site, owner: TypeSymbol): Member {
  const { node, scope } = site;
  const holder = holderOf(node);
  const accessibility = accessOf(holder) ?? (owner.kind === "interface" ? "public" : "private");
  const accessor = (name: RegExp) => {
    const found = node.field("accessors")?.parts.find((candidate) => name.test(candidate.name));
    return found && (accessOf(found) ?? accessibility);
  };
  const field = holder !== node;
  // Spreading `describe` here makes reading a large project markedly slower.
  const { name, doc, obsolete, attributes, location } = describe([site]);
  return {
    name,
    doc,
    obsolete,
    attributes,
    location,
    kind: field ? "field" : "property",
    type: resolveType(typeNodeOf(node), scope),
    accessibility,
    getter: node.field("accessors") ? accessor(/get/) : accessibility,
    setter: field && !holder.has("readonly") && !holder.has("const") ? accessibility : accessor(/set|init/),
    static: holder.has("static") || holder.has("const"),
    required: holder.has("required"),
    override: holder.has("override"),
    hasInitializer: !!node.initializer,
  };
}

function positionalMember(site: Site): Member {
  const { node, scope } = site;
  const type = resolveType(node.field("type"), scope);
  const described = describe([site], attributesOf(site, ["property"]));
  return {
    ...described,
    doc: described.doc ?? scope.type?.parts.map((part) => docTag(part, "param", node.name)).find(Boolean),
    kind: "property",
    type,
    accessibility: "public",
    getter: "public",
    setter: "public",
    static: false,
    required: false,
    override: false,
    hasInitializer: false,
    positional: { attributes: attributesOf(site, ["", "param"]), default: defaultOf(site, type) },
  };
}
