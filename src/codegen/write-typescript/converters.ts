import type { Described } from "../read-csharp/model.js";
import { nameOf } from "../read-csharp/semantics/type-refs.js";
import { attribute, flagOf, NEWTONSOFT, STJ, typeOf } from "./attributes.js";
import type { Naming } from "./casing.js";
import type { WriterSettings } from "./settings.js";

/** What a `[JsonConverter]` does. A custom one is code, which can write anything. */
export type Converter = { kind: "names"; naming: Naming } | { kind: "numbers" } | { kind: "custom"; name: string };

/** The converter that the JSON serializer in use finds on a type or a member. */
export function converterOf(on: Described, { json }: WriterSettings): Converter | undefined {
  const found = json && attribute(on, "JsonConverter", json === "newtonsoft" ? NEWTONSOFT : STJ);
  if (!found) return undefined;
  const name = nameOf(typeOf(found.args[0]));
  if (name === "JsonNumberEnumConverter") return { kind: "numbers" };
  if (name === "IsoDateTimeConverter") return undefined;
  if (!/^(Json)?StringEnum(Member)?Converter$/.test(name)) return { kind: "custom", name };
  const strategy = flagOf(found.args[1]) ? "Camel" : nameOf(typeOf(found.args[1]));
  const naming = (["camel", "snake", "kebab"] as const).find((each) => strategy.toLowerCase().startsWith(each));
  return { kind: "names", naming: naming ?? "none" };
}
