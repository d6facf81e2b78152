// Turns a schema's refusal into text, with advice where the cause is a missing shape.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isRounded, kindOf, revive, valueAt } from "./revive.js";
import type { Scalar } from "./shape.js";

/** With the fields that the libraries add. */
interface Issue extends StandardSchemaV1.Issue {
  readonly expected?: unknown;
  /** Set by Zod 3 for `custom` and `instanceof`. */
  readonly fatal?: boolean;
  /** Why each branch of a union failed: in Zod 3, in Zod 4 and in Valibot. Only Zod 3's paths start at the root. */
  readonly unionErrors?: { issues: Issue[] }[];
  readonly errors?: Issue[][];
  readonly issues?: Issue[];
}

/** For each kind: our name for it, the libraries' names, and a test for whether a value is very likely of that kind. */
const KINDS: [Scalar, string, RegExp, (value: unknown) => boolean][] = [
  ["date", "a date", /^date$|\bDate/, () => true],
  ["bytes", "bytes", /Uint8Array|\bBuffer/, (value) => /[+/=]/.test(`${value}`)],
  ["bigint", "a bigint", /bigint/, isRounded],
];

const keysOf = ({ path = [] }: Issue): string[] =>
  Array.from(path, (step) => String(typeof step === "object" ? step.key : step));

/** What follows "is invalid" in an error's message. */
export function describeIssue(issue: Issue = { message: "" }, received: unknown): string {
  const path = keysOf(issue).join(".");
  const advice = shapeAdvice(issue, received, received);
  return `${path && ` at ${path}`}: ${issue.message}${advice ? ` (${advice})` : ""}`;
}

/** Advice to state a shape, if the refused value could have been revived as the type that the schema expects. */
function shapeAdvice(issue: Issue, parent: unknown, root: unknown): string | undefined {
  const value = valueAt(parent, keysOf(issue));
  const branches = issue.unionErrors?.flatMap(({ issues }) => issues) ?? issue.errors?.flat?.() ?? issue.issues;
  if (Array.isArray(branches) && branches.length > 0) {
    return branches.map((branch) => shapeAdvice(branch, issue.unionErrors ? root : value, root)).find(Boolean);
  }
  const expected = String(issue.expected ?? issue.message);
  const actual = kindOf(value);
  const fix = "whose shape could not be derived. State it with shaped(schema, shape)";
  const forBuffer = /\bBuffer/.test(expected) ? ", and check for a Uint8Array, which is what a stated shape gives" : "";
  if (forBuffer && actual === "bytes") return `A plain Uint8Array arrived for bytes, ${fix}${forBuffer}.`;
  const possible = KINDS.filter(([kind]) => actual !== kind && kindOf(revive(value, kind)) === kind);
  const named = possible.find(([, , names]) => names.test(expected));
  if (named) return `A ${actual} arrived for ${named[1]}, ${fix}${forBuffer}.`;
  const isSilent = issue.fatal || /^(Invalid input|unknown)$/.test(expected);
  const likely = isSilent && possible.find(([, , , isLikely]) => isLikely(value));
  return likely ? `If the check expects ${likely[1]}, state that with shaped(schema, shape).` : undefined;
}
