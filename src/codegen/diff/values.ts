import type { ContractModel, JsonSchema } from "../read-contracts/model.js";
import {
  type Alternative,
  ANY,
  alternativesOf,
  NEVER,
  type Property,
  propertiesOf,
  schemasOf,
  summarize,
  toSchema,
  valuesOf,
} from "./alternatives.js";
import { compareConstraints, compareHiddenRules } from "./constraints.js";
import { atPath, type Difference, VERDICTS, type Wording, worst } from "./difference.js";

/** `origin` is the same for a difference that is reached by several paths. */
type TracedDifference = Difference & { readonly origin?: object };

const STRING: JsonSchema = { type: "string" };
const OPAQUE = "JSON Schema cannot describe it";

/** Finds the values that one version's schema lets a sender pass, and the other's does not accept. */
export class ValueComparison {
  readonly #sender: ContractModel;
  readonly #receiver: ContractModel;
  readonly #wording: Wording;
  readonly #ids = new Map<JsonSchema, number>();
  /** A pair that is still being compared counts as fitting, which stops the recursion for a recursive type. */
  readonly #known = new Map<string, TracedDifference[]>();

  constructor(sender: ContractModel, receiver: ContractModel, wording: Wording) {
    this.#sender = sender;
    this.#receiver = receiver;
    this.#wording = wording;
  }

  /** Each side is a list of schemas that a value must all fit. */
  compare(sent: readonly JsonSchema[], accepted: readonly JsonSchema[]): TracedDifference[] {
    const key = [sent, accepted].map((schemas) => schemas.map((schema) => this.#idOf(schema))).join(" ");
    const known = this.#known.get(key);
    if (known) return known;
    const before = this.#known.size;
    this.#known.set(key, []);
    const found = this.#compareUnions(alternativesOf(sent, this.#sender), alternativesOf(accepted, this.#receiver));
    const differences = shortestPaths(found);
    // Pairs that were compared meanwhile may have passed only because this one counted as fitting.
    if (!fits(differences)) {
      for (const [other, result] of [...this.#known].slice(before)) if (fits(result)) this.#known.delete(other);
    }
    this.#known.set(key, differences);
    return differences;
  }

  #idOf(schema: JsonSchema): number {
    if (!this.#ids.has(schema)) this.#ids.set(schema, this.#ids.size);
    return this.#ids.get(schema) as number;
  }

  #compareUnions(sent: Alternative[], accepted: Alternative[]): TracedDifference[] {
    const problemOf = (all: Alternative[]) => all.flatMap((it) => valuesOf<string>(it, "x-opaque"))[0];
    const [own, problem] = [problemOf(sent), problemOf(accepted)];
    if (!own !== !problem) {
      const [from, to] = [own, problem].map((it) => (it ? "an opaque schema" : "one that can be read"));
      return [{ verdict: "unknown", text: this.#wording.changed(from as string, to as string) }];
    }
    const differences = this.#matchAlternatives(sent, accepted);
    if (problem) {
      // Only their shapes were compared, which do not say what is required.
      const changes = differences.filter(({ verdict }) => verdict !== "notCompared");
      return [
        { verdict: "notCompared", text: problem },
        ...changes.map((it): TracedDifference => ({ ...it, verdict: "unknown" })),
      ];
    }
    const hasFallback = accepted.some((it) => valuesOf(it, "x-catch").length > 0);
    return hasFallback ? differences.map((it) => (fits([it]) ? it : { ...it, verdict: "survives" })) : differences;
  }

  #matchAlternatives(sent: Alternative[], accepted: Alternative[]): TracedDifference[] {
    const tag = this.#tagOf(sent, accepted);
    const tagsOf = (it: Alternative, model: ContractModel) =>
      tag !== undefined && it.type === "object" ? alternativesOf(propertiesOf(it).get(tag)?.schemas ?? [], model) : [];
    const nameOf = (it: Alternative) => `${tag} = ${summarize(tagsOf(it, this.#sender))}`;
    const unmatched: Alternative[] = [];
    const differences = sent.flatMap((one): TracedDifference[] => {
      const tags = tagsOf(one, this.#sender);
      const candidates = accepted.filter(
        (other) =>
          mayAccept(other, one) &&
          (other.type !== "object" ||
            tags.length === 0 ||
            tagsOf(other, this.#receiver).some((taken) => tags.some((own) => mayAccept(taken, own)))),
      );
      if (candidates.length === 0) unmatched.push(one);
      const [best = []] = candidates.map((other) => this.#compareAlternatives(one, other)).sort(mildestFirst);
      return tags.length > 0 ? atPath(` (${nameOf(one)})`, best) : best;
    });
    if (unmatched.length === 0) return differences;
    const verdict = [...unmatched, ...accepted].some(({ type }) => type === "opaque") ? "unknown" : "breaks";
    const variants = unmatched.filter((one) => tagsOf(one, this.#sender).length > 0);
    const others = unmatched.filter((one) => !variants.includes(one));
    const texts = variants.map((one) => `the variant ${nameOf(one)} ${this.#wording.onlySender}`);
    if (others.length === sent.length) texts.push(this.#wording.changed(summarize(sent), summarize(accepted)));
    else if (others.length > 0) texts.push(`${summarize(others)} ${this.#wording.onlySender}`);
    return [...texts.map((text): TracedDifference => ({ verdict, text })), ...differences];
  }

  /** The property that tells the objects of a union apart, if either side is such a union. */
  #tagOf(sent: Alternative[], accepted: Alternative[]): string | undefined {
    const [own = [], others = []] = [sent, accepted].map((all) => all.filter(({ type }) => type === "object"));
    if (own.length <= 1 && others.length <= 1) return undefined;
    const [objects, model] = own.length > 1 ? [own, this.#sender] : [others, this.#receiver];
    const properties = objects.map(propertiesOf);
    const isTag = (key: string): boolean => {
      const tags = properties.flatMap((it) => alternativesOf(it.get(key)?.schemas ?? [], model));
      return tags.every(({ constant }) => constant) && new Set(tags.map(({ constant }) => constant)).size > 1;
    };
    const isEverywhere = (key: string) => [...own, ...others].every((it) => propertiesOf(it).has(key));
    return [...(properties[0]?.keys() ?? [])].find((key) => isEverywhere(key) && isTag(key));
  }

  #compareAlternatives(sent: Alternative, accepted: Alternative): TracedDifference[] {
    if (accepted.type === "any") return compareHiddenRules(sent, accepted);
    const own = compareConstraints(sent, accepted, this.#wording);
    if (sent.type === "opaque") return [{ verdict: "notCompared", text: OPAQUE }, ...own];
    if (sent.type === "array") return [...own, ...this.#compareItems(sent, accepted)];
    if (sent.type !== "object") return own;
    return [...own, ...this.#compareProperties(sent, accepted), ...this.#compareOtherKeys(sent, accepted)];
  }

  #compareItems(sent: Alternative, accepted: Alternative): TracedDifference[] {
    const tuples = [sent, accepted].flatMap((it) => valuesOf<JsonSchema[]>(it, "prefixItems"));
    const length = Math.max(0, ...tuples.map((tuple) => tuple.length));
    const at = ({ parts }: Alternative, index: number): JsonSchema[] => {
      const schemas = parts.map((part) => part.prefixItems?.[index] ?? part.items).filter((it) => it !== undefined);
      return schemas.length > 0 ? schemas.map(toSchema) : [ANY];
    };
    // The index after the longest tuple stands for all further items.
    return Array.from({ length: length + 1 }, (_, index) =>
      atPath(`[${index < length ? index : ""}]`, this.compare(at(sent, index), at(accepted, index))),
    ).flat();
  }

  #compareProperties(sent: Alternative, accepted: Alternative): TracedDifference[] {
    const wording = this.#wording;
    const [own, taken] = [propertiesOf(sent), propertiesOf(accepted)];
    const [ownRest, takenRest] = [restOf(sent), restOf(accepted)];
    const kindOf = ({ required }: Property) => (required ? "required" : "optional");
    const differencesOf = (mine: Property | undefined, theirs: Property | undefined): TracedDifference[] => {
      if (mine && theirs) {
        const inner = this.compare(mine.schemas, theirs.schemas);
        if (mine.required || !theirs.required) return inner;
        return [{ verdict: "breaks", text: wording.changed("optional", "required") }, ...inner];
      }
      const property = (mine ?? theirs) as Property;
      const text = `the ${kindOf(property)} property ${mine ? wording.onlySender : wording.onlyReceiver}`;
      if (mine ? takenRest.includes(NEVER) : property.required) return [{ verdict: "breaks", text }];
      // Where one side is a dictionary, the property is one of its values.
      const [from, to] = [mine?.schemas ?? ownRest, theirs?.schemas ?? takenRest];
      return [{ verdict: "survives", text }, ...(from.length > 0 && to.length > 0 ? this.compare(from, to) : [])];
    };
    const keys = [...new Set([...own.keys(), ...taken.keys()])];
    const differences = keys.flatMap((key) => atPath(stepOf(key), differencesOf(own.get(key), taken.get(key))));

    // Look for a renamed optional property: no schema refuses the old name, but its value would never arrive.
    for (const [key, { schemas }] of [...own].filter(([key]) => !taken.has(key))) {
      const isSuccessor = (other: string, { required, schemas: others }: Property) =>
        !own.has(other) && !required && fits(this.compare(schemas, others));
      const [other] = [...taken].find(([name, property]) => isSuccessor(name, property)) ?? [];
      if (other === undefined) continue;
      differences.push({ verdict: "unknown", text: `a property's name may have ${wording.changed(key, other)}` });
    }
    return differences;
  }

  #compareOtherKeys(sent: Alternative, accepted: Alternative): TracedDifference[] {
    const differences: TracedDifference[] = [];
    const [own, taken] = [schemasOf(sent, "additionalProperties"), restOf(accepted)];
    if (own.length > 0 && taken.length > 0) differences.push(...atPath("[*]", this.compare(own, taken)));
    else if (!restOf(sent).includes(NEVER) && restOf(sent).length > 0 && !isLoose(accepted)) {
      differences.push({ verdict: "unknown", text: this.#wording.changed("a dictionary", "an object") });
    }
    const [ownKeys, takenKeys] = [schemasOf(sent, "propertyNames"), schemasOf(accepted, "propertyNames")];
    if (takenKeys.length > 0) {
      differences.push(...atPath("[key]", this.compare(ownKeys.length > 0 ? ownKeys : [STRING], takenKeys)));
    }
    const patternsOf = (it: Alternative) => new Map(valuesOf<object>(it, "patternProperties").flatMap(Object.entries));
    const [ownPatterns, takenPatterns] = [patternsOf(sent), patternsOf(accepted)];
    for (const [pattern, schema] of takenPatterns) {
      const mine = ownPatterns.get(pattern);
      const unknown: TracedDifference = {
        verdict: "unknown",
        text: `the pattern of keys ${this.#wording.onlyReceiver}`,
      };
      differences.push(...atPath(`[/${pattern}/]`, mine ? this.compare([mine], [schema]) : [unknown]));
    }
    return differences;
  }
}

function mayAccept(accepted: Alternative, sent: Alternative): boolean {
  if (accepted.type === "any") return true;
  if (accepted.constant !== undefined && accepted.constant !== sent.constant) return false;
  return accepted.type === sent.type || (accepted.type === "number" && sent.type === "integer");
}

/** A loose object lets other properties through, but we assume that its program sends none. */
function isLoose(object: Alternative): boolean {
  return schemasOf(object, "additionalProperties").some((schema) => schema["x-any"]);
}

/** What the values under an object's undeclared keys must fit, if anything is demanded of them. */
function restOf(object: Alternative): JsonSchema[] {
  return schemasOf(object, "additionalProperties").filter((schema) => !schema["x-any"]);
}

const stepOf = (key: string): string => (/^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);

const rankOf = (differences: Difference[]): number =>
  VERDICTS.indexOf(worst(differences.map(({ verdict }) => verdict)));
const fits = (differences: Difference[]): boolean => rankOf(differences) <= VERDICTS.indexOf("survives");
const mildestFirst = (a: Difference[], b: Difference[]): number => rankOf(a) - rankOf(b) || a.length - b.length;

/** Types that refer to each other have countless paths to one change, so only the shortest is kept. */
function shortestPaths(differences: TracedDifference[]): TracedDifference[] {
  const kept = new Map<object, TracedDifference>();
  for (const difference of differences) {
    const { origin = {}, path = "" } = difference;
    const other = kept.get(origin);
    const order = other ? rankOf([other]) - rankOf([difference]) || path.length - (other.path ?? "").length : -1;
    if (order < 0) kept.set(origin, { ...difference, origin });
  }
  return [...kept.values()];
}
