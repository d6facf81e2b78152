// Stands in for `hubwire/dotnet` while contracts are loaded. A shape keeps its settings in a closure, so they are
// recorded here as it is made.
import * as net from "../../dotnet/index.js";
import type { Shape } from "../../index.js";

// By name, since the command's bundle would lose an `export *` of a file outside it.
export const { argument, byteSegment, char, dateOnly, dateTime, decimal, defaulted } = net;
export const { quoted, single, timeSpan, uploaded, withShape } = net;

/** The export of `hubwire/dotnet` that a shape is, or that made it from `args`. */
interface ShapeOrigin {
  readonly name: string;
  readonly args: readonly unknown[];
}

export const origins = new Map<unknown, ShapeOrigin>(Object.entries(net).map(([name, it]) => [it, { name, args: [] }]));

function recorded<Args extends unknown[]>(name: string, make: (...args: Args) => Shape) {
  return (...args: Args): Shape => {
    const shape = make(...args);
    origins.set(shape, { name, args });
    return shape;
  };
}

export const dictionary = recorded("dictionary", net.dictionary);
export const enumeration = recorded("enumeration", net.enumeration);
export const fields = recorded("fields", net.fields);
export const union: typeof net.union = recorded("union", net.union);
