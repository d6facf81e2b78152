// Compares what two alternatives of the same type demand of a value itself, as opposed to its parts.
import type { HiddenRule } from "../read-contracts/model.js";
import { type Alternative, valuesOf } from "./alternatives.js";
import { compareConversions } from "./conversions.js";
import type { Difference, Wording } from "./difference.js";

interface Bound {
  readonly value: number;
  readonly exclusive: boolean;
}

/** The sign is 1 where a larger number is a tighter limit, and -1 where a smaller one is. */
const LIMITS = Object.entries({
  minimum: 1,
  maximum: -1,
  minLength: 1,
  maxLength: -1,
  minItems: 1,
  maxItems: -1,
  minProperties: 1,
  maxProperties: -1,
});

/** Keywords that are compared only for equality. */
const OTHERS = [
  ...["multipleOf", "uniqueItems", "contains", "minContains", "maxContains", "not", "if", "then", "else"],
  ...["dependentRequired", "dependentSchemas", "unevaluatedItems", "unevaluatedProperties"],
];

const NOUNS = {
  refinement: "refinement",
  transform: "transform",
  shape: "function in a shape",
  conversion: "coercion, trim or flag of a pattern",
  constraint: "limit or an option of a format",
};

export function compareConstraints(sent: Alternative, accepted: Alternative, wording: Wording): Difference[] {
  return [
    ...compareLimits(sent, accepted, wording),
    ...compareFormats(sent, accepted, wording),
    ...compareOthers(sent, accepted, wording),
    ...compareConversions(sent, accepted, wording),
    ...compareHiddenRules(sent, accepted),
  ];
}

function compareLimits(sent: Alternative, accepted: Alternative, wording: Wording): Difference[] {
  const show = (bound?: Bound) => (bound ? `${bound.value}${bound.exclusive ? " (exclusive)" : ""}` : "none");
  return LIMITS.flatMap(([keyword, sign]): Difference[] => {
    const limit = boundOf(accepted, keyword, sign);
    const own = boundOf(sent, keyword, sign);
    const reach = sizeOf(sent, keyword) ?? own;
    if (!limit || (reach && isWithin(reach, limit, sign, sent.type))) return [];
    // A length or a count cannot be below 0.
    if (sign > 0 && keyword !== "minimum" && limit.value <= 0) return [];
    if (sent.constant) return [{ verdict: "breaks", text: `${sent.constant} ${wording.onlySender}` }];
    return [{ verdict: "breaks", text: `${keyword} ${wording.changed(show(own), show(limit))}` }];
  });
}

function boundOf(alternative: Alternative, keyword: string, sign: number): Bound | undefined {
  const exclusive = `exclusive${keyword.charAt(0).toUpperCase()}${keyword.slice(1)}`;
  return [
    ...valuesOf<number>(alternative, exclusive).map((value) => ({ value, exclusive: true })),
    ...valuesOf<number>(alternative, keyword).map((value) => ({ value, exclusive: false })),
  ].sort((a, b) => sign * (b.value - a.value))[0];
}

/** A constant's own value or length is both of its bounds. */
function sizeOf({ constant }: Alternative, keyword: string): Bound | undefined {
  const value: unknown = constant && JSON.parse(constant);
  const size = typeof value === "string" && keyword.endsWith("Length") ? value.length : value;
  return typeof size === "number" ? { value: size, exclusive: false } : undefined;
}

function isWithin(reach: Bound, limit: Bound, sign: number, type: string): boolean {
  let { exclusive } = reach;
  let value = sign * reach.value;
  // An integer above 0 is at least 1.
  if (type === "integer") [value, exclusive] = [exclusive ? Math.floor(value) + 1 : Math.ceil(value), false];
  return value > sign * limit.value || (value === sign * limit.value && (exclusive || !limit.exclusive));
}

function compareFormats(sent: Alternative, accepted: Alternative, wording: Wording): Difference[] {
  const rulesOf = (alternative: Alternative) => [
    ...valuesOf<string>(alternative, "format"),
    ...valuesOf<string>(alternative, "pattern").map((pattern) => `/${pattern}/`),
  ];
  const [own, demanded] = [rulesOf(sent), rulesOf(accepted)];
  if (demanded.every((rule) => own.includes(rule))) return [];
  const patterns = valuesOf<string>(accepted, "pattern");
  if (sent.constant && patterns.length > 0) {
    const fits = patterns.every((pattern) => new RegExp(pattern).test(JSON.parse(sent.constant as string)));
    return fits ? [] : [{ verdict: "breaks", text: `${sent.constant} ${wording.onlySender}` }];
  }
  // A format's name comes before its pattern, which can be very long.
  const first = (rules: string[], others: string[]) => rules.find((rule) => !others.includes(rule)) ?? rules[0];
  const text = `format ${wording.changed(first(own, demanded) ?? "none", first(demanded, own) as string)}`;
  return [{ verdict: own.length > 0 || sent.constant ? "unknown" : "breaks", text }];
}

function compareOthers(sent: Alternative, accepted: Alternative, wording: Wording): Difference[] {
  return OTHERS.flatMap((keyword): Difference[] => {
    const [own, demanded] = [sent, accepted].map((it) => JSON.stringify(valuesOf(it, keyword)).slice(1, -1));
    if (!demanded) return [];
    if (own === demanded)
      return demanded.includes('"$ref"') ? [{ verdict: "notCompared", text: `it has ${keyword}` }] : [];
    const verdict = own || sent.constant ? "unknown" : "breaks";
    return [{ verdict, text: `${keyword} ${wording.changed(own || "none", demanded)}` }];
  });
}

export function compareHiddenRules(sent: Alternative, accepted: Alternative): Difference[] {
  const rulesOf = (alternative: Alternative) => valuesOf<HiddenRule[]>(alternative, "x-rules").flat();
  const [own, demanded] = [rulesOf(sent), rulesOf(accepted)];
  const isIn = (rules: HiddenRule[], { hash }: HiddenRule) => rules.some((other) => other.hash === hash);
  const changed = ({ kind }: HiddenRule): Difference => ({
    verdict: "unknown",
    text: `a ${NOUNS[kind]} was added, removed or changed`,
  });
  const differences = demanded.flatMap((rule): Difference[] => {
    if (!isIn(own, rule)) return [changed(rule)];
    const isCode = rule.kind === "refinement" || rule.kind === "transform" || rule.kind === "shape";
    return isCode ? [{ verdict: "notCompared", text: `it has a ${NOUNS[rule.kind]}, which may have changed` }] : [];
  });
  // A sender's refinement can only narrow what it sends, so only a change to its other rules can widen it.
  const widening = own.filter(({ kind }) => kind !== "refinement" && kind !== "constraint");
  differences.push(...widening.filter((rule) => !isIn(demanded, rule)).map(changed));
  if (valuesOf(accepted, "x-morphs").length > 0) {
    differences.push({ verdict: "notCompared", text: "it has a morph or a default, which may have changed" });
  }
  return differences;
}
