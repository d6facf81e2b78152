import { constantOf, DEFS, type JsonSchema, mapChildren, nodesOf } from "./model.js";
import { distinctNames, pascal } from "./names.js";

/**
 * Turns graphs back into JSON Schema with one set of named definitions. A library describes each argument by itself, so
 * the same type comes many times, and is recognised by its structure.
 */
export function shareDefinitions(roots: JsonSchema[], exported: ReadonlyMap<string, JsonSchema>) {
  const identity = identities([...roots, ...exported.values()]);
  const stated = new Map<unknown, [name: string, node: JsonSchema]>();
  for (const [name, node] of exported) {
    if (!stated.has(identity.get(node))) stated.set(identity.get(node), [name.replace(/(?<=.)_?Schema$/i, ""), node]);
  }
  const definitions: Record<string, JsonSchema> = {};
  const names = new Map<unknown, string>();
  const inlining = new Set<JsonSchema>();
  const claim = distinctNames();
  const nameOf = (node: JsonSchema) => node.title ?? stated.get(identity.get(node))?.[0];
  // Names that the author chose are reserved first, so that a generated name never takes one.
  const chosen = new Map<unknown, string>();
  for (const [node, id] of identity) {
    const name = nameOf(node);
    if (name && deservesName(node) && !chosen.has(id)) chosen.set(id, claim(pascal(name)));
  }

  /** `hint` names the type if nothing else does. */
  function refer(node: JsonSchema, hint: string): JsonSchema {
    const id = identity.get(node);
    if (!deservesName(node) && !inlining.has(node) && !names.has(id)) {
      inlining.add(node);
      const inline = mapChildren(node, (child, role) => refer(child, `${hint} ${role}`));
      inlining.delete(node);
      // A reference with a description or a default beside it was linked as an `allOf` of one.
      const { allOf, ...notes } = inline;
      if (!names.has(id)) return allOf?.length === 1 && !inline.type ? { ...allOf[0], ...notes } : inline;
    }
    if (!names.has(id)) {
      const name = chosen.get(id) ?? claim(pascal(nameOf(node) ?? hint));
      names.set(id, name);
      const { default: _, ...source } = stated.get(id)?.[1] ?? node;
      definitions[name] = mapChildren(source, (child, role) => refer(child, `${name} ${role || tagOf(child)}`));
    }
    return { $ref: DEFS + names.get(id), description: node.description, default: node.default };
  }

  return { definitions, refer };
}

function tagOf({ properties = {} }: JsonSchema): string {
  return String(
    Object.values(properties)
      .map(constantOf)
      .find((value) => value !== undefined) ?? "option",
  );
}

function deservesName(node: JsonSchema): boolean {
  if (node["x-shape"]) return false;
  const branches = (node.anyOf ?? node.oneOf)?.filter((branch) => branch.type !== "null") ?? node.allOf ?? [];
  const isUnion = branches.length > 1 && branches.every((it) => constantOf(it) !== undefined || deservesName(it));
  return isUnion || Boolean(node.properties ?? node.prefixItems) || (node.enum?.length ?? 0) > 1;
}

/**
 * Numbers each node so that equal types have equal numbers. It splits groups until they are stable, which also works
 * for recursive types.
 */
function identities(roots: JsonSchema[]): Map<JsonSchema, number> {
  let numbers = new Map(Array.from(nodesOf(roots), (node) => [node, 0]));
  for (let count = 0; ; ) {
    const groups = new Map<string, number>();
    const next = new Map<JsonSchema, number>();
    for (const node of numbers.keys()) {
      // A description or a default belongs to the place where a type is used.
      const { description, default: _, ...own } = node;
      const outline = mapChildren(own, (child) => ({ const: numbers.get(child), default: child.default }));
      const key = JSON.stringify(
        Object.entries(outline).sort(([a], [b]) => (a < b ? -1 : 1)),
        bigintsAsText,
      );
      if (!groups.has(key)) groups.set(key, groups.size);
      next.set(node, groups.get(key) as number);
    }
    numbers = next;
    if (groups.size === count) return numbers;
    count = groups.size;
  }
}

/** A replacer for `JSON.stringify`, since a default or a limit may be a bigint. */
export const bigintsAsText = (_: string, value: unknown) => (typeof value === "bigint" ? String(value) : value);
