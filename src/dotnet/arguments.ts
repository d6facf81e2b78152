import { type Marks, named, type Optional, type Schema, typed, type Upload, upload } from "../contract/schema.js";
import { reshape, type Shape, type Translation } from "../contract/shape.js";

const ORDER_KEYS: Translation = { jsonHook: "orderKeys", scalar: (value) => value };

// Unlike `named(name, typed<T>())`, these take T from a labelled tuple, so a generated file states each type once.

/**
 * A named value that is not checked. Its unions are sent with their discriminators first.
 *
 * @example
 * method({ args: [argument<Date>("since", "date")] });
 */
export function argument<T>(name: string, shape?: Shape): Schema<T> {
  const marks: Marks = shape ? { "~order": (value) => reshape(value, shape, ORDER_KEYS) } : {};
  return { ...named(name, typed<T>(shape)), ...marks };
}

/**
 * A named argument that is a stream from the client, and is not checked.
 *
 * @example
 * method({ args: [uploaded<Uint8Array>("chunks", "bytes")] });
 */
export function uploaded<T>(name: string, shape?: Shape): Upload<T, T> {
  return upload(argument<T>(name, shape));
}

/** A trailing argument whose default the caller sends. */
export interface Defaulted<T> extends Optional<T | undefined, T> {
  readonly "~default": T;
}

/**
 * A named argument that may be left out. ASP.NET Core needs every argument, so `fallback` is then sent.
 *
 * @example
 * method({ args: [defaulted<number>("limit", 20)] });
 */
export function defaulted<T>(name: string, fallback: NoInfer<T>, shape?: Shape): Defaulted<T> {
  const validate = (value: unknown) => ({ value: (value === undefined ? fallback : value) as T });
  return {
    ...argument<T>(name, shape),
    "~standard": { version: 1, vendor: "hubwire", validate },
    "~optional": true,
    "~default": fallback,
  };
}
