import { localError } from "../contract/errors.js";
import type { Schema } from "../contract/schema.js";
import type { Shape } from "../contract/shape.js";

/** What makes a schema from a definition: `clone` in Zod 4, and the constructor in Zod 3. */
interface Copyable {
  readonly _zod?: { readonly def: object };
  readonly _def?: object;
  clone(def: object, options: { parent: true }): unknown;
  constructor: new (def: object) => unknown;
}

/**
 * A copy of a Zod schema that has the given shape. Unlike the result of `shaped`, it is still a Zod schema, so it can
 * be a part of another, whose other parts keep their derived shapes.
 *
 * @example
 * const Line = z.object({ name: z.string(), price: withShape(z.number().min(0), decimal) });
 */
export function withShape<S extends Schema>(schema: S, shape: Shape): S {
  const source = schema as unknown as Copyable;
  const def = schema?.["~standard"]?.vendor === "zod" && (source._zod?.def ?? source._def);
  if (!def) {
    const fix = "Put named() or optional() outside it, and use shaped() with another library.";
    throw localError("INVALID_CONTRACT", `withShape() takes a Zod schema, and then a shape. ${fix}`);
  }
  // The shape goes on the definition, which Zod keeps when a check is added. A spread would evaluate its getters.
  const marked = Object.defineProperties({}, Object.getOwnPropertyDescriptors(def));
  Object.assign(marked, { "~shape": shape });
  return (source._zod ? source.clone(marked, { parent: true }) : new source.constructor(marked)) as S;
}
