import { reshape, type Translation } from "../contract/shape.js";
import type { PayloadLayout } from "./messages.js";

const asDeclared: Translation = {
  packing: true,
  scalar: (value, kind) => (kind === "dateTimeOffset" && value instanceof Date ? [value, 0] : value),
};
const asPascal: Translation = { ...asDeclared, property: (name) => name.charAt(0).toUpperCase() + name.slice(1) };

/** A payload as .NET reads it from MessagePack. */
export function layOut(payload: unknown, layout: PayloadLayout | undefined): unknown {
  return reshape(payload, layout?.shape, layout?.propertyCase === "pascal" ? asPascal : asDeclared);
}
