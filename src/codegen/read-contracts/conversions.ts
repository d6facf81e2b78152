// A shape with a `convert` function changes what MessagePack carries, which JSON Schema does not show.

import type { Structure } from "../../contract/shape.js";
import type { Shape } from "../../index.js";
import { origins } from "./dotnet-shapes.js";
import { hiddenRule } from "./hidden-rules.js";
import type { Conversion, JsonSchema } from "./model.js";

/** These shapes send a value unchanged, and read everything that a schema with no shape reads. */
const HARMLESS = ["dateTime", "single"];

/** The marks for a shape that converts values. */
export function conversionMarks(shape: Structure, schema: JsonSchema): JsonSchema {
  const { name, args: [settings] = [] } = origins.get(shape) ?? {};
  if (!name) return { ...shapeFunctionMarks(shape.convert, schema), "x-conversion": { name: "custom" } };
  if (HARMLESS.includes(name)) return {};
  const entries = Object.entries(settings ?? {});
  const conversion: Conversion = { name };
  if (name === "enumeration") {
    // A TypeScript enum also maps each number back to its name.
    conversion.keys = entries.filter(([key]) => !/^-?\d+$/.test(key));
  } else if (name === "fields") {
    conversion.keys = entries.flatMap(([property, [key]]) => (key === null ? [] : [[key, property]]));
  } else if (settings) conversion.settings = hiddenRule("shape", fingerprint(shape)).hash;
  return { "x-conversion": conversion };
}

/** The marks for a user's own function in a shape, of which only the text can be compared. */
export function shapeFunctionMarks(code: unknown, schema: JsonSchema): JsonSchema {
  return { "x-rules": [...(schema["x-rules"] ?? []), hiddenRule("shape", code)] };
}

/** The settings of a `union`, or the keys of a `dictionary`, with those of every shape inside them. */
function fingerprint(root: Shape): string {
  const seen = new Map<unknown, number>();
  const { name, args = [] } = origins.get(root) ?? {};
  return JSON.stringify(name === "dictionary" ? args[0] : args, (_, part: unknown) => {
    if (Object(part) !== part) return part;
    if (seen.has(part)) return seen.get(part);
    seen.set(part, seen.size);
    if (typeof part === "function") return part.length === 0 ? [part()] : String(part);
    const origin = origins.get(part);
    return origin ? [origin.name, ...origin.args] : part;
  });
}
