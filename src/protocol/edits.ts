import { localError } from "../contract/errors.js";
import { isCount } from "../contract/position.js";
import { isRecord } from "../contract/shape.js";

/** Keys and indexes, from the root of a document. */
export type Path = readonly (string | number)[];

/** One change to a live document, as it is sent. In a string, an index counts UTF-16 code units. */
export type Edit =
  | readonly ["replace", value: unknown]
  | readonly ["set", path: Path, value: unknown]
  | readonly ["append", path: Path, ...added: unknown[]]
  | readonly ["insert", path: Path, index: number, ...added: unknown[]]
  | readonly ["delete", path: Path]
  | readonly ["delete", path: Path, index: number, count: number];

const REMOVED = Symbol();

/** The document after an edit. Only what is on the edit's path is copied, and all of the result is frozen. */
export function applyEdit(document: unknown, edit: Edit): unknown {
  if (edit[0] === "replace") return freeze(edit[1]);
  const [kind, path, ...rest] = edit;
  const check = (holds: unknown, rule: string): void => {
    if (!holds) throw localError("INVALID_ARGUMENT", `Cannot ${kind} at ${JSON.stringify(path)}: ${rule}.`);
  };

  const splice = (target: unknown, start: unknown, count: unknown, added: unknown[]): unknown => {
    check(typeof target === "string" || Array.isArray(target), "there is no string or array there");
    const whole = target as string | unknown[];
    const index = start ?? whole.length;
    check(isCount(index) && isCount(count) && index + count <= whole.length, `its length is ${whole.length}`);
    const [before, after] = [whole.slice(0, index as number), whole.slice((index as number) + (count as number))];
    if (typeof whole !== "string") return Object.freeze([...before, ...added.map(freeze), ...after]);
    for (const text of added) check(typeof text === "string", "only text can go into a string");
    return before + added.join("") + after;
  };

  const change = (target: unknown): unknown => {
    if (kind === "set") return freeze(rest[0]);
    if (kind === "append") return splice(target, undefined, 0, rest);
    if (kind === "insert") return splice(target, rest[0] ?? -1, 0, rest.slice(1));
    check(kind === "delete", "it is not an edit that this version knows");
    if (rest.length > 0) return splice(target, rest[0] ?? -1, rest[1], []);
    check(path.length > 0 && target !== undefined, "there is no key or element there");
    return REMOVED;
  };

  const descend = (parent: unknown, depth: number): unknown => {
    if (depth === path.length) return change(parent);
    const key = path[depth];
    if (Array.isArray(parent)) {
      check(isCount(key) && key < parent.length, `an array of ${parent.length} has no element ${key}`);
      const child = descend(parent[key as number], depth + 1);
      const copy = [...parent];
      copy.splice(key as number, 1, ...(child === REMOVED ? [] : [child]));
      return Object.freeze(copy);
    }
    check(isRecord(parent), `there is no object or array to hold ${JSON.stringify(key)}`);
    check(typeof key === "string" && key !== "__proto__", 'the keys of an object are strings other than "__proto__"');
    const copy: Record<string, unknown> = { ...(parent as object) };
    // Only own keys are followed, so that `constructor` is a key like any other and leads to no prototype.
    const child = descend(Object.hasOwn(copy, key as string) ? copy[key as string] : undefined, depth + 1);
    if (child === REMOVED) delete copy[key as string];
    return Object.freeze(child === REMOVED ? copy : { ...copy, [key as string]: child });
  };

  check(Array.isArray(path), 'a path is a list, such as ["items", 0]');
  return descend(document, 0);
}

function freeze(value: unknown): unknown {
  if (typeof value !== "object" || value === null || Object.isFrozen(value)) return value;
  for (const child of Object.values(value)) freeze(child);
  return Object.freeze(value);
}
