import type { TypeDeclaration, TypeRef } from "../read-csharp/model.js";

export type Declared = Extract<TypeRef, { kind: "declared" }>;
export type External = Extract<TypeRef, { kind: "external" }>;

const PLAIN = { nullable: false, oblivious: false };

/** A declaration as its own members see it: `Page<T>`. */
export function selfOf(declaration: TypeDeclaration): Declared {
  const args = declaration.typeParameters.map((name): TypeRef => ({ kind: "parameter", name, ...PLAIN }));
  return { kind: "declared", declaration, args, ...PLAIN };
}

/** A type that is written inside `owner`, with the owner's type arguments filled in. */
export function substitute(type: TypeRef, owner: Declared): TypeRef {
  const fill = (inner: TypeRef): TypeRef => substitute(inner, owner);
  if (type.kind === "parameter") {
    const given = owner.args[owner.declaration.typeParameters.indexOf(type.name)] ?? type;
    return { ...given, nullable: given.nullable || type.nullable };
  }
  if (type.kind === "declared" || type.kind === "external") return { ...type, args: type.args.map(fill) };
  if (type.kind === "array") return { ...type, element: fill(type.element) };
  if (type.kind !== "tuple") return type;
  return { ...type, elements: type.elements.map((element) => ({ ...element, type: fill(element.type) })) };
}

/** A type and those that it has members from, bases first; and its bases that have no source. */
export function lineageOf(type: Declared, seen = new Set<TypeDeclaration>()): { own: Declared[]; foreign: External[] } {
  const own: Declared[] = [];
  const foreign: External[] = [];
  seen.add(type.declaration);
  for (const base of type.declaration.bases.map((each) => substitute(each, type))) {
    if (base.kind === "external") foreign.push(base);
    if (base.kind !== "declared" || seen.has(base.declaration)) continue;
    if (base.declaration.kind === "interface" && type.declaration.kind !== "interface") continue;
    const above = lineageOf(base, seen);
    own.push(...above.own);
    foreign.push(...above.foreign);
  }
  return { own: [...own, type], foreign };
}
