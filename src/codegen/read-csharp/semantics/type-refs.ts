import type { Location, TypeDeclaration, TypeForm, TypeRef } from "../model.js";

export type DeclaredType = Extract<TypeRef, { kind: "declared" }>;
export type ExternalType = Extract<TypeRef, { kind: "external" }>;

/** A type that is not nullable. */
export const nonNullable = (shape: TypeForm): TypeRef => ({ nullable: false, oblivious: false, ...shape });

export const UNKNOWN = nonNullable({ kind: "unknown" });

export function system(name: string, location: Location, args: TypeRef[] = []): TypeRef {
  const namespace = args.length ? "System.Collections.Generic" : "System";
  return nonNullable({ kind: "external", name, candidates: [`${namespace}.${name}`], args, location });
}

/** A declaration as its own members see it: `Page<T>`. */
export function selfOf(declaration: TypeDeclaration): DeclaredType {
  const args = declaration.typeParameters.map((name) => nonNullable({ kind: "parameter", name }));
  return nonNullable({ kind: "declared", declaration, args }) as DeclaredType;
}

export const nameOf = (type: TypeRef | undefined) =>
  type?.kind === "external" ? type.name : type?.kind === "declared" ? type.declaration.name : "";

export const argsOf = (type: TypeRef | undefined) => (type && "args" in type ? type.args : []);

export const isExternal = (type: TypeRef | undefined, name: RegExp) =>
  type?.kind === "external" && name.test(type.name);

export const withoutTask = (type: TypeRef) => (isExternal(type, /^(Task|ValueTask|Void)$/) ? argsOf(type)[0] : type);

export const NUMERIC = /^(S?Byte|U?Int(16|32|64)|Single|Double|Decimal)$/;

export function isValueType(type: TypeRef): boolean {
  if (type.kind === "declared") return type.declaration.kind === "struct" || type.declaration.kind === "enum";
  return (
    type.kind === "tuple" ||
    isExternal(type, NUMERIC) ||
    isExternal(type, /^(Boolean|Char|Guid|Date\w+|Time(Span|Only))$/)
  );
}

/** Replaces the type parameters of `owner` by its arguments. */
export function withTypeArguments(owner: TypeRef, type: TypeRef): TypeRef {
  return owner.kind === "declared" && owner.args.length
    ? substitute(type, owner.declaration.typeParameters, owner.args)
    : type;
}

export function substitute(type: TypeRef, names: string[], args: TypeRef[]): TypeRef {
  const inner = (part: TypeRef) => substitute(part, names, args);
  switch (type.kind) {
    case "parameter": {
      const actual = args[names.indexOf(type.name)];
      return actual ? { ...actual, nullable: actual.nullable || type.nullable } : type;
    }
    case "declared":
    case "external":
      return { ...type, args: type.args.map(inner) };
    case "array":
      return { ...type, element: inner(type.element) };
    case "tuple":
      return { ...type, elements: type.elements.map((element) => ({ ...element, type: inner(element.type) })) };
    case "anonymous":
      return { ...type, properties: type.properties.map((property) => ({ ...property, type: inner(property.type) })) };
    default:
      return type;
  }
}

/** Equal for types that differ at most in nullability. Unknown parts show as `?`, and type parameters as `!T`. */
export function keyOf(type: TypeRef): string {
  switch (type.kind) {
    case "declared":
    case "external":
      return `${type.kind === "declared" ? type.declaration.id : type.name}<${type.args.map(keyOf)}>`;
    case "array":
      return `${keyOf(type.element)}[${type.rank}]`;
    case "tuple":
      return `(${type.elements.map((element) => keyOf(element.type))})`;
    case "anonymous":
      return `{${type.properties.map((property) => `${property.name}:${keyOf(property.type)}`).sort()}}`;
    default:
      return type.kind === "parameter" ? `!${type.name}` : "?";
  }
}

/** The type of the literal `null`, which takes on that of whatever it is merged with. */
export const NULL: TypeRef = { kind: "unknown", nullable: true, oblivious: false };

/** The type that covers both, or unknown. */
export function merge(a: TypeRef, b: TypeRef): TypeRef {
  if (a === NULL || b === NULL) return a === b ? NULL : { ...(a === NULL ? b : a), nullable: true };
  const flags = { nullable: a.nullable || b.nullable, oblivious: a.oblivious || b.oblivious };
  if (a.kind === "anonymous" && b.kind === "anonymous" && a.properties.length === b.properties.length) {
    const others = a.properties.map(({ name }) => b.properties.find((other) => other.name === name)?.type);
    if (others.includes(undefined)) return UNKNOWN;
    return {
      ...a,
      ...flags,
      properties: a.properties.map(({ name, type }, at) => ({ name, type: merge(type, others[at] ?? UNKNOWN) })),
    };
  }
  if (isExternal(a, NUMERIC) && isExternal(b, NUMERIC)) return { ...(nameOf(a) === "Int32" ? b : a), ...flags };
  if (keyOf(a) === keyOf(b)) return { ...a, ...flags };
  const [left, right] = [itemOf(a), itemOf(b)];
  const lists = left && right && keyOf(left) === keyOf(right) && !/Byte|KeyValuePair/.test(nameOf(left));
  if (lists) return { ...a, ...flags };
  // For one generic type with different arguments, the arguments are merged.
  if (a.kind !== "declared" || b.kind !== "declared" || a.declaration !== b.declaration) return UNKNOWN;
  return { ...a, ...flags, args: a.args.map((arg, at) => merge(arg, b.args[at] ?? UNKNOWN)) };
}

/** What `foreach` yields. */
export function itemOf(type: TypeRef): TypeRef | undefined {
  if (type.kind === "array") return type.element;
  if (type.kind !== "external") return undefined;
  if (/Dictionary$/.test(type.name) && type.args.length === 2) return system("KeyValuePair", type.location, type.args);
  return /(List|Enumerable|Collection|Set|Queue|Stack|Bag|Array|Queryable|ChannelReader)$/.test(type.name)
    ? type.args[0]
    : undefined;
}
