import { isPromise } from "../util/promise.js";
import { localError } from "./errors.js";

/** An error lists up to this many options. A longer list would not help the reader find the right one. */
const MAX_LISTED = 8;

export function checkOption(holds: unknown, name: string, rule: string): void {
  if (!holds) throw localError("INVALID_OPTION", `${name} must be ${rule}.`);
}

/** The error points out a string, since "5000" from an environment variable looks like a valid number. */
export function checkNumber(value: unknown, holds: (value: number) => boolean, name: string, rule: string): void {
  const fix = typeof value === "string" && !Number.isNaN(Number(value)) ? ". Convert it with Number()" : "";
  checkOption(typeof value !== "string", name, `${rule}, but got a string${fix}`);
  checkOption(typeof value === "number" && holds(value), name, rule);
}

/** Refuses a generator function: calling one runs none of its code, which would look like success. */
export function checkWork(work: unknown, name: string): void {
  checkOption(typeof work === "function", name, "a function");
  const isGenerator = Object.prototype.toString.call(work).includes("GeneratorFunction");
  checkOption(!isGenerator, name, "a plain or async function, not a generator");
}

export function checkBoolean(value: unknown, name: string): void {
  const note = typeof value === "string" ? ", but got a string" : "";
  checkOption(typeof value === "boolean", name, `true or false${note}`);
}

/** Refuses a misspelt option, and options that are a bare value or a promise. All would be ignored silently. */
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
  const [nearest] = known.map((name) => ({ name, score: similarity(unknown, name) })).sort((a, b) => b.score - a.score);
  if (nearest && nearest.score >= 0.5) return `Did you mean '${nearest.name}'?`;
  if (nearest && known.length > MAX_LISTED) return `The nearest that it has is '${nearest.name}'.`;
  return `It takes: ${known.join(", ") || "nothing"}.`;
}

/** From 0 to 1: the share of letter pairs that two names have in common, so the order of their words hardly matters. */
function similarity(one: string, other: string): number {
  const [a, b] = [pairsOf(one), pairsOf(other)];
  return (2 * [...a].filter((pair) => b.has(pair)).length) / (a.size + b.size);
}

/** Each pair is sorted, so that two swapped letters still match. */
function pairsOf(name: string): Set<string> {
  const letters = [...name.toLowerCase(), " "];
  return new Set(letters.map((letter, at) => [letters.at(at - 1), letter].sort().join("")));
}
