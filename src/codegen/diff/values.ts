import type { JsonSchema, Model } from "../read-contracts/model.js";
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
import { type Misfit, under, VERDICTS, type Wording, worst } from "./difference.js";

/** `origin` is the same for a misfit that is reached by several paths. */
type Traced = Misfit & { readonly origin?: object };

const STRING: JsonSchema = { type: "string" };
const OPAQUE = "JSON Schema cannot describe it";

/** Finds the values that one version's schema lets a sender pass, and the other's does not accept. */
export class ValueComparison {
  readonly #sender: Model;
  readonly #receiver: Model;
  readonly #say: Wording;
  readonly #ids = new Map<JsonSchema, number>();
  /** A pair that is still being compared counts as fitting, which is what ends a recursive type. */
  readonly #known = new Map<string, Traced[]>();

  constructor(sender: Model, receiver: Model, say: Wording) {
    this.#sender = sender;
    this.#receiver = receiver;
    this.#say = say;
  }

  /** Each side is a list of schemas that a value must all fit. */
  compare(sent: readonly JsonSchema[], accepted: readonly JsonSchema[]): Traced[] {
    const key = [sent, accepted].map((schemas) => schemas.map((schema) => this.#idOf(schema))).join(" ");
    const known = this.#known.get(key);
    if (known) return known;
    const before = this.#known.size;
    this.#known.set(key, []);
    const found = this.#compareUnions(alternativesOf(sent, this.#sender), alternativesOf(accepted, this.#receiver));
    const misfits = shortestPaths(found);
    // Pairs that were compared meanwhile may have passed only because this one counted as fitting.
    if (!fits(misfits)) {
      for (const [other, result] of [...this.#known].slice(before)) if (fits(result)) this.#known.delete(other);
    }
    this.#known.set(key, misfits);
    return misfits;
  }

  #idOf(schema: JsonSchema): number {
    if (!this.#ids.has(schema)) this.#ids.set(schema, this.#ids.size);
    return this.#ids.get(schema) as number;
  }

  #compareUnions(sent: Alternative[], accepted: Alternative[]): Traced[] {
    const problemOf = (all: Alternative[]) => all.flatMap((it) => valuesOf<string>(it, "x-opaque"))[0];
    const [own, problem] = [problemOf(sent), problemOf(accepted)];
    if (!own !== !problem) {
      const [from, to] = [own, problem].map((it) => (it ? "an opaque schema" : "one that can be read"));
      return [{ verdict: "unknown", text: this.#say.changed(from as string, to as string) }];
    }
    const misfits = this.#matchAlternatives(sent, accepted);
    if (problem) {
      // Only their shapes were compared, which do not say what is required.
      const changes = misfits.filter(({ verdict }) => verdict !== "unseen");
      return [{ verdict: "unseen", text: problem }, ...changes.map((it): Traced => ({ ...it, verdict: "unknown" }))];
    }
    const hasFallback = accepted.some((it) => valuesOf(it, "x-catch").length > 0);
    return hasFallback ? misfits.map((it) => (fits([it]) ? it : { ...it, verdict: "survives" })) : misfits;
  }

  #matchAlternatives(sent: Alternative[], accepted: Alternative[]): Traced[] {
    const tag = this.#tagOf(sent, accepted);
    const tagsOf = (it: Alternative, model: Model) =>
      tag !== undefined && it.type === "object" ? alternativesOf(propertiesOf(it).get(tag)?.schemas ?? [], model) : [];
    const nameOf = (it: Alternative) => `${tag} = ${summarize(tagsOf(it, this.#sender))}`;
    const unmatched: Alternative[] = [];
    const misfits = sent.flatMap((one): Traced[] => {
      const tags = tagsOf(one, this.#sender);
      const candidates = accepted.filter(
        (other) =>
          mayTake(other, one) &&
          (other.type !== "object" ||
            tags.length === 0 ||
            tagsOf(other, this.#receiver).some((taken) => tags.some((own) => mayTake(taken, own)))),
      );
      if (candidates.length === 0) unmatched.push(one);
      const [best = []] = candidates.map((other) => this.#compareAlternatives(one, other)).sort(mildestFirst);
      return tags.length > 0 ? under(` (${nameOf(one)})`, best) : best;
    });
    if (unmatched.length === 0) return misfits;
    const verdict = [...unmatched, ...accepted].some(({ type }) => type === "opaque") ? "unknown" : "breaks";
    const variants = unmatched.filter((one) => tagsOf(one, this.#sender).length > 0);
    const others = unmatched.filter((one) => !variants.includes(one));
    const texts = variants.map((one) => `the variant ${nameOf(one)} ${this.#say.onlySender}`);
    if (others.length === sent.length) texts.push(this.#say.changed(summarize(sent), summarize(accepted)));
    else if (others.length > 0) texts.push(`${summarize(others)} ${this.#say.onlySender}`);
    return [...texts.map((text): Traced => ({ verdict, text })), ...misfits];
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

  #compareAlternatives(sent: Alternative, accepted: Alternative): Traced[] {
    if (accepted.type === "any") return compareHiddenRules(sent, accepted);
    const own = compareConstraints(sent, accepted, this.#say);
    if (sent.type === "opaque") return [{ verdict: "unseen", text: OPAQUE }, ...own];
    if (sent.type === "array") return [...own, ...this.#compareItems(sent, accepted)];
    if (sent.type !== "object") return own;
    return [...own, ...this.#compareProperties(sent, accepted), ...this.#compareOtherKeys(sent, accepted)];
  }

  #compareItems(sent: Alternative, accepted: Alternative): Traced[] {
    const tuples = [sent, accepted].flatMap((it) => valuesOf<JsonSchema[]>(it, "prefixItems"));
    const length = Math.max(0, ...tuples.map((tuple) => tuple.length));
    const at = ({ parts }: Alternative, index: number): JsonSchema[] => {
      const schemas = parts.map((part) => part.prefixItems?.[index] ?? part.items).filter((it) => it !== undefined);
      return schemas.length > 0 ? schemas.map(toSchema) : [ANY];
    };
    // The index after the longest tuple stands for all further items.
    return Array.from({ length: length + 1 }, (_, index) =>
      under(`[${index < length ? index : ""}]`, this.compare(at(sent, index), at(accepted, index))),
    ).flat();
  }

  #compareProperties(sent: Alternative, accepted: Alternative): Traced[] {
    const say = this.#say;
    const [own, taken] = [propertiesOf(sent), propertiesOf(accepted)];
    const [ownRest, takenRest] = [restOf(sent), restOf(accepted)];
    const kindOf = ({ required }: Property) => (required ? "required" : "optional");
    const misfitsOf = (mine: Property | undefined, theirs: Property | undefined): Traced[] => {
      if (mine && theirs) {
        const inner = this.compare(mine.schemas, theirs.schemas);
        if (mine.required || !theirs.required) return inner;
        return [{ verdict: "breaks", text: say.changed("optional", "required") }, ...inner];
      }
      const property = (mine ?? theirs) as Property;
      const text = `the ${kindOf(property)} property ${mine ? say.onlySender : say.onlyReceiver}`;
      if (mine ? takenRest.includes(NEVER) : property.required) return [{ verdict: "breaks", text }];
      // Where one side is a dictionary, the property is one of its values.
      const [from, to] = [mine?.schemas ?? ownRest, theirs?.schemas ?? takenRest];
      return [{ verdict: "survives", text }, ...(from.length > 0 && to.length > 0 ? this.compare(from, to) : [])];
    };
    const keys = [...new Set([...own.keys(), ...taken.keys()])];
    const misfits = keys.flatMap((key) => under(stepOf(key), misfitsOf(own.get(key), taken.get(key))));

    // No schema refuses this, but after a rename the value never arrives.
    for (const [key, { schemas }] of [...own].filter(([key]) => !taken.has(key))) {
      const isSuccessor = (other: string, { required, schemas: others }: Property) =>
        !own.has(other) && !required && fits(this.compare(schemas, others));
      const [other] = [...taken].find(([name, property]) => isSuccessor(name, property)) ?? [];
      if (other === undefined) continue;
      misfits.push({ verdict: "unknown", text: `a property's name may have ${say.changed(key, other)}` });
    }
    return misfits;
  }

  #compareOtherKeys(sent: Alternative, accepted: Alternative): Traced[] {
    const misfits: Traced[] = [];
    const [own, taken] = [schemasOf(sent, "additionalProperties"), restOf(accepted)];
    if (own.length > 0 && taken.length > 0) misfits.push(...under("[*]", this.compare(own, taken)));
    else if (!restOf(sent).includes(NEVER) && restOf(sent).length > 0 && !isLoose(accepted)) {
      misfits.push({ verdict: "unknown", text: this.#say.changed("a dictionary", "an object") });
    }
    const [ownKeys, takenKeys] = [schemasOf(sent, "propertyNames"), schemasOf(accepted, "propertyNames")];
    if (takenKeys.length > 0) {
      misfits.push(...under("[key]", this.compare(ownKeys.length > 0 ? ownKeys : [STRING], takenKeys)));
    }
    const patternsOf = (it: Alternative) => new Map(valuesOf<object>(it, "patternProperties").flatMap(Object.entries));
    const [ownPatterns, takenPatterns] = [patternsOf(sent), patternsOf(accepted)];
    for (const [pattern, schema] of takenPatterns) {
      const mine = ownPatterns.get(pattern);
      const unknown: Traced = { verdict: "unknown", text: `the pattern of keys ${this.#say.onlyReceiver}` };
      misfits.push(...under(`[/${pattern}/]`, mine ? this.compare([mine], [schema]) : [unknown]));
    }
    return misfits;
  }
}

function mayTake(accepted: Alternative, sent: Alternative): boolean {
  if (accepted.type === "any") return true;
  if (accepted.constant !== undefined && accepted.constant !== sent.constant) return false;
  return accepted.type === sent.type || (accepted.type === "number" && sent.type === "integer");
}

/** A loose object lets other properties through, but its program is taken not to send any. */
function isLoose(object: Alternative): boolean {
  return schemasOf(object, "additionalProperties").some((schema) => schema["x-any"]);
}

/** What the values under an object's undeclared keys must fit, if anything is demanded of them. */
function restOf(object: Alternative): JsonSchema[] {
  return schemasOf(object, "additionalProperties").filter((schema) => !schema["x-any"]);
}

const stepOf = (key: string): string => (/^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);

const rankOf = (misfits: Misfit[]): number => VERDICTS.indexOf(worst(misfits.map(({ verdict }) => verdict)));
const fits = (misfits: Misfit[]): boolean => rankOf(misfits) <= VERDICTS.indexOf("survives");
const mildestFirst = (a: Misfit[], b: Misfit[]): number => rankOf(a) - rankOf(b) || a.length - b.length;

/** Types that refer to each other have more paths to one change than could be listed, so only one is kept. */
function shortestPaths(misfits: Traced[]): Traced[] {
  const kept = new Map<object, Traced>();
  for (const misfit of misfits) {
    const { origin = {}, path = "" } = misfit;
    const other = kept.get(origin);
    const order = other ? rankOf([other]) - rankOf([misfit]) || path.length - (other.path ?? "").length : -1;
    if (order < 0) kept.set(origin, { ...misfit, origin });
  }
  return [...kept.values()];
}
