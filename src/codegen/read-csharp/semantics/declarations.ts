import type { Accessibility, EnumMember, Member, TypeRef } from "../model.js";
import type { Node } from "../syntax/parser.js";
import { attributesOf, describeNode, docTag } from "./attributes.js";
import { enumValue } from "./constants.js";
import { resolveType } from "./resolve-type.js";
import type { Scope, SourceFile } from "./symbols.js";
import {
  append,
  declarationNodeOf,
  locate,
  membersOf,
  qualify,
  type ScopedNode,
  type TypeSymbol,
  typeNodeOf,
  typeParametersOf,
  warn,
  withArity,
} from "./symbols.js";

/** Adds the types of a file to its program. */
export function declareFile(file: SourceFile): void {
  declareIn(file.root, { file, frames: [{ namespace: "", usings: [] }] });
}

function declareIn(container: Node, outer: Scope) {
  const { file } = outer;
  let scope = outer;
  for (const node of container.children) {
    const kind = /^(class|struct|record|interface|enum)_declaration$/.exec(node.type)?.[1];
    if (kind) declareType(node, node.child("struct") ? "struct" : (kind as TypeSymbol["kind"]), scope);
    else if (node.type === "using_directive") {
      if (node.child("global")) append(file.program.globalUsings, file.project.path, node);
      else scope.frames[0]?.usings.push(node);
    } else if (node.type.endsWith("namespace_declaration")) {
      const frames = [...scope.frames];
      for (const name of node.name.split("."))
        frames.unshift({ namespace: qualify(frames[0]?.namespace ?? "", name.trim()), usings: [] });
      const body = node.field("body");
      if (body) declareIn(body, { file, frames });
      else scope = { file, frames };
    } else if (node.type === "ERROR") declareIn(node, scope);
  }
  if (container.type !== "ERROR" || container === file.root) file.scopes.set(container, scope);
}

function declareType(node: Node, kind: TypeSymbol["kind"], scope: Scope) {
  const { program, project } = scope.file;
  const prefix = scope.type?.key ?? scope.frames[0]?.namespace ?? "";
  const key = qualify(prefix, withArity(node.name, typeParametersOf(node).length));
  const sameName = program.types.get(key) ?? [];
  let type = node.has("partial") ? sameName.find((other) => other.project.path === project.path) : undefined;
  if (!type) {
    type = createSymbol({ node, scope }, kind, key, sameName.length ? `${key}#${sameName.length + 1}` : key);
    append(program.types, key, type);
  }
  const access = accessOf(node);
  if (access) type.accessibility = access;
  type.abstract ||= node.has("abstract");
  type.static ||= node.has("static");
  const inner = { ...scope, type };
  type.parts.push({ node, scope: inner });
  scope.file.scopes.set(node, inner);
  const body = node.field("body");
  if (body) declareIn(body, inner);
}

/** Bases and members are resolved on first use: types refer to each other, and most of a project never reaches a hub. */
function createSymbol({ node, scope }: ScopedNode, kind: TypeSymbol["kind"], key: string, id: string): TypeSymbol {
  const outer = scope.type;
  const parts: ScopedNode[] = [];
  const described = once(() => describeNode(parts as [ScopedNode, ...ScopedNode[]]));
  const members = once(() => dataMembers(declaration));
  const enumMembers = once(() => (kind === "enum" ? membersOf(declaration).map(enumMember) : []));
  let bases: TypeRef[] | undefined;
  const declaration: TypeSymbol = {
    id,
    key,
    kind,
    outer,
    parts,
    name: node.name,
    project: scope.file.project,
    namespace: scope.frames[0]?.namespace ?? "",
    typeParameters: [...(outer?.typeParameters ?? []), ...typeParametersOf(node)],
    location: locate(node.field("name") ?? node, scope),
    accessibility: outer ? "private" : "internal",
    abstract: false,
    static: false,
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
  return declaration;
}

function once<T>(compute: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= compute());
}

function accessOf(node: Node): Accessibility | undefined {
  return (["public", "protected", "internal", "private"] as const).find((word) => node.has(word));
}

function enumMember(site: ScopedNode): EnumMember {
  const value = enumValue(site);
  if (value === undefined)
    warn(site, `The value of ${site.node.name} cannot be worked out. Add the source of the constants that it uses.`);
  return { ...describeNode([site]), value: value ?? 0 };
}

function dataMembers(type: TypeSymbol): Member[] {
  const sites = membersOf(type).filter(
    ({ node }) => node.type !== "method_declaration" && node.type !== "enum_member_declaration",
  );
  const isParameter = ({ node }: ScopedNode) => node.type.startsWith("parameter");
  const declared = sites.filter((site) => !isParameter(site)).map((site) => member(site, type));
  const record = type.parts.some(({ node }) => node.type === "record_declaration");
  const positional = record ? sites.filter(isParameter).map(positionalMember) : [];
  // A property of the same name takes the place of a positional one, and a partial property is written twice.
  return [...positional, ...declared].filter(
    (one, at, all) => all.findLastIndex(({ name }) => name === one.name) === at,
  );
}

function member(site: ScopedNode, owner: TypeSymbol): Member {
  const { node, scope } = site;
  const declarationNode = declarationNodeOf(node);
  const accessibility = accessOf(declarationNode) ?? (owner.kind === "interface" ? "public" : "private");
  const accessor = (name: RegExp) => {
    const found = node.field("accessors")?.parts.find((candidate) => name.test(candidate.name));
    return found && (accessOf(found) ?? accessibility);
  };
  const field = declarationNode !== node;
  // Spreading `describeNode` here makes reading a large project markedly slower.
  const { name, doc, obsolete, attributes, location } = describeNode([site]);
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
    setter:
      field && !declarationNode.has("readonly") && !declarationNode.has("const") ? accessibility : accessor(/set|init/),
    static: declarationNode.has("static") || declarationNode.has("const"),
    required: declarationNode.has("required"),
    override: declarationNode.has("override"),
  };
}

function positionalMember(site: ScopedNode): Member {
  const { node, scope } = site;
  const described = describeNode([site], attributesOf(site, ["property"]));
  return {
    ...described,
    doc: described.doc ?? scope.type?.parts.map((part) => docTag(part, "param", node.name)).find(Boolean),
    kind: "property",
    type: resolveType(node.field("type"), scope),
    accessibility: "public",
    getter: "public",
    setter: "public",
    static: false,
    required: false,
    override: false,
    positional: { attributes: attributesOf(site, ["", "param"]) },
  };
}
