import { localError } from "./errors.js";
import { isPromise } from "./promise.js";

/** A list that is longer than this hides the name that was meant. */
const MAX_LISTED = 8;

export function checkOption(holds: unknown, name: string, rule: string): void {
  if (!holds) throw localError("INVALID_OPTION", `${name} must be ${rule}.`);
}

/** Says so when it got text, since "5000" from the environment looks like just what the rule asks for. */
export function checkNumber(value: unknown, holds: (value: number) => boolean, name: string, rule: string): void {
  const fix = typeof value === "string" && !Number.isNaN(Number(value)) ? ". Convert it with Number()" : "";
  checkOption(typeof value !== "string", name, `${rule}, but got a string${fix}`);
  checkOption(typeof value === "number" && holds(value), name, rule);
}

/** Calling a generator function runs none of it, which would pass for work that ended well. */
export function checkWork(work: unknown, name: string): void {
  checkOption(typeof work === "function", name, "a function");
  const isGenerator = Object.prototype.toString.call(work).includes("GeneratorFunction");
  checkOption(!isGenerator, name, "a plain or async function, not a generator");
}

export function checkBoolean(value: unknown, name: string): void {
  checkOption(
    typeof value === "boolean",
    name,
    `true or false${typeof value === "string" ? ", but got a string" : ""}`,
  );
}

/** Refuses a misspelt option, or one that is given bare or still promised, which would be ignored in silence. */
export function checkKeys(options: object, known: readonly string[], where: string): void {
  if (typeof options !== "object" || options === null || Symbol.iterator in options || isPromise(options)) {
    const fix = isPromise(options) ? "Await them first." : `It takes: ${known.join(", ")}.`;
    throw localError("INVALID_OPTION", `${where} needs its options as an object, by name. ${fix}`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw localError("INVALID_OPTION", `${where} has no '${unknown}'. ${suggest(unknown, known)}`);
}

function suggest(unknown: string, known: readonly string[]): string {
  const [nearest] = known.map((name) => ({ name, score: likeness(unknown, name) })).sort((a, b) => b.score - a.score);
  if (nearest && nearest.score >= 0.5) return `Did you mean '${nearest.name}'?`;
  if (nearest && known.length > MAX_LISTED) return `The nearest that it has is '${nearest.name}'.`;
  return `It takes: ${known.join(", ") || "nothing"}.`;
}

/** From 0 to 1: the share of neighbouring letters that two names have in common, so words may come in any order. */
function likeness(one: string, other: string): number {
  const [a, b] = [pairsOf(one), pairsOf(other)];
  return (2 * [...a].filter((pair) => b.has(pair)).length) / (a.size + b.size);
}

/** Each pair is sorted, so that two swapped letters still match. */
function pairsOf(name: string): Set<string> {
  const letters = [...name.toLowerCase(), " "];
  return new Set(letters.map((letter, at) => [letters.at(at - 1), letter].sort().join("")));
}
