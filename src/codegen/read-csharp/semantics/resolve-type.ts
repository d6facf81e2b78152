import type { TypeForm, TypeRef } from "../model.js";
import { identifier, type Node } from "../syntax/parser.js";
import {
  locate,
  memoize,
  qualify,
  type Scope,
  type SourceFile,
  symbolOf,
  type TypeSymbol,
  typeParametersOf,
  warn,
  withArity,
} from "./symbols.js";
import { nonNullable, selfOf, system, UNKNOWN, withTypeArguments } from "./type-refs.js";

// biome-ignore format: a table
const KEYWORDS = new Map(Object.entries({
  bool: "Boolean", byte: "Byte", sbyte: "SByte", char: "Char", decimal: "Decimal", double: "Double", float: "Single",
  int: "Int32", uint: "UInt32", long: "Int64", ulong: "UInt64", short: "Int16", ushort: "UInt16", nint: "IntPtr",
  nuint: "UIntPtr", object: "Object", dynamic: "Object", string: "String", void: "Void",
}));

interface Segment {
  name: string;
  args: TypeRef[];
}

export function resolveType(node: Node | undefined, scope: Scope): TypeRef {
  if (!node) return UNKNOWN;
  const { nullable, project } = scope.file;
  const oblivious = !(nullable.findLast(({ offset }) => offset <= node.start)?.on ?? project.nullable);
  const inner = () => resolveType(node.field("type"), scope);
  const made = (shape: TypeForm): TypeRef => Object.assign(nonNullable(shape), { oblivious });
  const keyword = KEYWORDS.get(node.text);
  if (keyword) return made(system(keyword, locate(node, scope)));
  switch (node.type) {
    case "nullable_type":
      return { ...inner(), nullable: true };
    case "ref_type":
    case "scoped_type":
    case "primary_constructor_base_type":
      return inner();
    case "array_type":
      return made({ kind: "array", element: inner(), rank: (node.field("rank")?.all(",").length ?? 0) + 1 });
    case "tuple_type":
      return made({
        kind: "tuple",
        elements: node.parts.map((part) => ({
          name: part.name || undefined,
          type: resolveType(part.field("type"), scope),
        })),
      });
  }
  const segments = segmentsOf(node, scope);
  if (segments) return made(resolveName(segments, node, scope));
  warn(
    { node, scope },
    `The type ${node.text} cannot be sent, so it is unknown. Use a class, a record or a primitive.`,
  );
  return UNKNOWN;
}

function segmentsOf(node: Node | undefined, scope: Scope | undefined): Segment[] | undefined {
  if (node?.type === "identifier") return [{ name: identifier(node), args: [] }];
  if (node?.type === "alias_qualified_name") return segmentsOf(node.field("name"), scope);
  if (node?.type === "generic_name") {
    const list = node.child("type_argument_list");
    const written = list?.parts ?? [];
    const args = Array.from({ length: (list?.all(",").length ?? 0) + 1 }, (_, at) =>
      scope ? resolveType(written[at], scope) : UNKNOWN,
    );
    return [{ name: identifier(node), args }];
  }
  if (node?.type !== "qualified_name" && node?.type !== "member_access_expression") return undefined;
  const left = segmentsOf(node.field("qualifier") ?? node.field("expression"), scope);
  const right = segmentsOf(node.field("name"), scope);
  return left && right && [...left, ...right];
}

/** Reads an expression as the name of a type, if it has the form of one. */
export function asType(node: Node | undefined, scope: Scope): TypeRef | undefined {
  return node?.type === "predefined_type" || segmentsOf(node, undefined) ? resolveType(node, scope) : undefined;
}

const targetOf = (using: Node) => using.parts.at(-1);
const dotted = (segments: Segment[] | undefined) => segments?.map(({ name }) => name).join(".") ?? "";
const namespaceOf = memoize((using: Node) => dotted(segmentsOf(targetOf(using), undefined)));

/** Sources that were given beside a project share no references with it, so only its own global usings apply. */
function framesOf({ frames, file }: Scope): Scope["frames"] {
  const global = file.program.globalUsings.get(file.project.path) ?? [];
  return frames.map((frame) => (frame.namespace ? frame : { namespace: "", usings: [...frame.usings, ...global] }));
}

/** A `using` directive does not see others of its own level, which also prevents a cycle of aliases. */
function scopeOfUsing(scope: Scope, at: number): Scope {
  const frames = scope.frames.slice(at).map((frame, index) => (index ? frame : { ...frame, usings: [] }));
  const global = frames.length === 1;
  const { file } = scope;
  return { frames, file: global ? { ...file, program: { ...file.program, globalUsings: new Map() } } : file };
}

export function staticImports(scope: Scope): TypeRef[] {
  return framesOf(scope).flatMap(({ usings }, at) =>
    usings
      .filter((using) => using.child("static"))
      .map((using) => resolveType(targetOf(using), scopeOfUsing(scope, at))),
  );
}

function resolveName(segments: Segment[], node: Node, scope: Scope): TypeRef {
  const [first, ...rest] = segments as [Segment, ...Segment[]];
  const rooted = node.text.startsWith("global::");
  if (!rooted && rest.length === 0 && first.args.length === 0) {
    for (let at = node.parent; at; at = at.parent) {
      if (typeParametersOf(at).includes(first.name)) return nonNullable({ kind: "parameter", name: first.name });
    }
  }
  for (let type = rooted ? undefined : scope.type; type; type = type.outer) {
    const found = nested(selfOf(type), segments, scope.file);
    if (found) return found;
  }
  const missing = missingIn(scope.frames);
  const key = rooted || rest.length ? "" : withArity(first.name, first.args.length);
  const known = missing.get(key);
  if (known) return external(first, known, node, scope);
  const candidates = rooted || rest.length ? [dotted(segments)] : [];
  const frames = rooted ? [{ namespace: "", usings: [] }] : framesOf(scope);
  for (const [at, { namespace, usings }] of frames.entries()) {
    const own = inNamespace(namespace, segments, scope.file);
    if (own) return own;
    const alias = first.args.length ? undefined : usings.find((using) => using.name === first.name);
    if (alias) {
      const outside = scopeOfUsing(scope, at);
      const target = targetOf(alias);
      const type = rest.length
        ? resolveName([...(segmentsOf(target, outside) ?? []), ...rest], node, outside)
        : resolveType(target, outside);
      return type.kind === "external" ? { ...type, location: locate(node, scope) } : type;
    }
    for (const using of usings) {
      if (using.field("name")) continue;
      const imported = namespaceOf(using);
      for (const outer of frames.slice(at)) {
        const found = inNamespace(qualify(outer.namespace, imported), segments, scope.file);
        if (found) return found;
      }
      candidates.push(qualify(imported, dotted(segments)));
    }
    if (!rest.length) candidates.push(qualify(namespace, first.name));
  }
  const unique = [...new Set(candidates)];
  if (key) missing.set(key, unique);
  return external(rest.at(-1) ?? first, unique, node, scope);
}

/** Names that were not found in a namespace's scope, with their candidates. Most lookups end here, and repeat often. */
const missingIn = memoize((_frames: Scope["frames"]) => new Map<string, string[]>());

function external({ name, args }: Segment, candidates: string[], node: Node, scope: Scope): TypeRef {
  if (name === "Nullable" && args[0]) return { ...args[0], nullable: true };
  if (name === "ValueTuple" && args.length)
    return nonNullable({ kind: "tuple", elements: args.map((type) => ({ type })) });
  return nonNullable({ kind: "external", name, candidates, args, location: locate(node, scope) });
}

function inNamespace(namespace: string, segments: Segment[], file: SourceFile): TypeRef | undefined {
  let prefix = namespace;
  for (const [at, { name, args }] of segments.entries()) {
    prefix = qualify(prefix, withArity(name, args.length));
    const type = pick(prefix, file);
    if (type) return nested(nonNullable({ kind: "declared", declaration: type, args }), segments.slice(at + 1), file);
  }
  return undefined;
}

function nested(owner: TypeRef, [first, ...rest]: Segment[], file: SourceFile): TypeRef | undefined {
  if (!first) return owner;
  for (const type of selfAndBases(owner)) {
    if (type.kind !== "declared") continue;
    const outer = symbolOf(type.declaration);
    const found = file.program.types
      .get(qualify(outer.key, withArity(first.name, first.args.length)))
      ?.find((inner) => inner.outer === outer);
    if (found)
      return nested(
        nonNullable({ kind: "declared", declaration: found, args: [...type.args, ...first.args] }),
        rest,
        file,
      );
  }
  return undefined;
}

/** Of several types with one name, the one in the nearest project. */
function pick(key: string, { program, project }: SourceFile): TypeSymbol | undefined {
  const sameName = program.types.get(key);
  if (!sameName || sameName.length === 1) return sameName?.[0];
  const reachable = new Set([project.path]);
  for (const path of reachable) {
    const found = sameName.find((type) => type.project.path === path);
    if (found) return found;
    for (const reference of program.projects.get(path)?.references ?? []) reachable.add(reference);
  }
  return sameName[0];
}

/** The type, then all that it derives from or implements, with type arguments filled in. */
export function selfAndBases(type: TypeRef, path: unknown[] = []): TypeRef[] {
  if (type.kind !== "declared") return [type];
  if (path.includes(type.declaration)) return [];
  return [
    type,
    ...type.declaration.bases.flatMap((base) =>
      selfAndBases(withTypeArguments(type, base), [...path, type.declaration]),
    ),
  ];
}
