/** A value that some encoding cannot tell from a string, a number or an array. */
export type Scalar = "date" | "dateTimeOffset" | "bytes" | "bigint";

/**
 * Says where a value has dates, bytes and 64-bit integers, and which of its keys are properties.
 * A function chooses by looking at the value, which serves unions and recursive types.
 */
export type Shape = "any" | Scalar | Structure | ((value: unknown) => Shape);

/** The shape of an object, a dictionary, an array or a tuple. */
export interface Structure {
  /** These keys are matched in any letter case. */
  readonly properties?: Readonly<Record<string, Shape>> | undefined;
  /** The values under all other keys, which keep their case. */
  readonly values?: Shape | undefined;
  /** @internal Takes precedence over `values`, for a schema that checks only some keys. */
  readonly valuesByKey?: ((key: string) => Shape | undefined) | undefined;
  /** The first elements of an array. */
  readonly tuple?: readonly Shape[] | undefined;
  /** All other elements of an array. */
  readonly items?: Shape | undefined;
  /**
   * Converts a value that the encodings write in different ways. It gets each decoded value and, with `packing` set,
   * each one that is about to be sent in MessagePack. It is not called for a value that is sent as JSON.
   */
  readonly convert?: ((value: unknown, packing: boolean, inner: Inner) => unknown) | undefined;
  /** @internal Takes the place of `convert` when a message that has a date is about to be sent as JSON. */
  readonly writeDates?: Structure["convert"];
  /** @internal Takes the place of `convert` when the receiver needs the keys of JSON in a certain order. */
  readonly orderKeys?: Structure["convert"];
  /** @internal Like a shape function, for a choice that also depends on the translation that is under way. */
  readonly choose?: (value: unknown, to: Translation, path: Path) => Shape;
}

/** Translates a value by another shape. Pass `key` if the value is a part of the one that is being converted. */
type Inner = (value: unknown, shape: Shape, key?: string | number) => unknown;

export type Path = (string | number)[];

/** One direction of translation between the wire and a program. */
export interface Translation {
  scalar(value: unknown, kind: Scalar, path: Path): unknown;
  property?(declared: string): string;
  readonly packing?: true;
  /** Set when preparing JSON. Only this hook of each shape then changes anything. */
  readonly jsonHook?: "writeDates" | "orderKeys";
  /** The same value with its 64-bit integers unrounded. Only a received value has this. */
  readonly exact?: (() => unknown) | undefined;
  /** Called for each part that an older Zod preprocesses. If this is absent, such a part is left as it was decoded. */
  onPreprocessed?(): void;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The key of `record` that equals `key` exactly or, failing that, in another letter case. */
export function findKey(record: object, key: string): string | undefined {
  if (Object.hasOwn(record, key)) return key;
  const lower = key.toLowerCase();
  return Object.keys(record).find((other) => other.length === key.length && other.toLowerCase() === lower);
}

const UNCHANGED: Translation = { scalar: (value) => value };

/** The shape that a union or a recursive type has for this value. Any other shape is returned as it is. */
export function chooseShape(shape: Shape, value: unknown, to = UNCHANGED, path: Path = []): Shape {
  return typeof shape === "function" ? shape(value) : ((shape as Structure).choose?.(value, to, path) ?? shape);
}

/** Translates a value by its shape. Only changed parts are copied. What does not fit is left for the schema to refuse. */
export function reshape(value: unknown, shape: Shape | undefined, to: Translation, path: Path = []): unknown {
  if (value === null || value === undefined || !shape || shape === "any") return value;
  if (typeof shape === "function") return reshape(value, shape(value), to, path);
  if (typeof shape === "string") return to.scalar(value, shape, path);
  if (shape.choose) return reshape(value, shape.choose(value, to, path), to, path);
  const convert = to.jsonHook ? shape[to.jsonHook] : shape.convert;
  if (convert) return convert.call(shape, value, !!to.packing, innerOf(to, path));
  // An object with `toJSON` decides its own text, and a copy would lose that method.
  if (to.jsonHook && (value as { toJSON?: unknown }).toJSON) return value;
  if (Array.isArray(value)) {
    let copy: unknown[] | undefined;
    for (let index = 0; index < value.length; index++) {
      const item = reshapeChild(value[index], shape.tuple?.[index] ?? shape.items, to, path, index);
      if (item === value[index]) continue;
      copy ??= [...value];
      copy[index] = item;
    }
    return copy ?? value;
  }
  if (!isRecord(value) || ArrayBuffer.isView(value)) return value;
  return !to.property && needsNoChange(value, shape) ? value : reshapeRecord(value, shape, to, path);
}

// A separate function, since `reshape` would otherwise allocate a closure's scope for every value.
function innerOf(to: Translation, path: Path): Inner {
  return (value, shape, key) =>
    key === undefined ? reshape(value, shape, to, path) : reshapeChild(value, shape, to, path, key);
}

const plainKeys = new WeakMap<Structure, readonly string[]>();

/**
 * Whether a record has only declared keys, in their order, that need no translation. Most do, and comparing the two lists
 * of keys is several times cheaper than looking each one up.
 */
function needsNoChange(value: object, shape: Structure): boolean {
  let keys = plainKeys.get(shape);
  if (!keys) {
    const { properties = {} } = shape;
    keys = Object.keys(properties).filter((key) => properties[key] === "any");
    plainKeys.set(shape, keys);
  }
  let at = 0;
  for (const key in value) {
    // An optional property may be missing.
    while (key !== keys[at++]) if (at > keys.length) return false;
  }
  return true;
}

function reshapeChild(value: unknown, shape: Shape | undefined, to: Translation, path: Path, key: Path[0]): unknown {
  if (!shape || shape === "any") return value;
  path.push(key);
  const result = reshape(value, shape, to, path);
  path.pop();
  return result;
}

function reshapeRecord(value: Record<string, unknown>, shape: Structure, to: Translation, path: Path): unknown {
  const { properties } = shape;
  let copy: Record<string, unknown> | undefined;
  let renamed: Map<string, string> | undefined;
  for (const key of Object.keys(value)) {
    let declared = properties && findKey(properties, key);
    // A key in the declared case wins over one that differs only in case.
    if (declared !== undefined && declared !== key && Object.hasOwn(value, declared)) declared = undefined;
    const name = declared === undefined || to.jsonHook ? key : (to.property?.(declared) ?? declared);
    if (name !== key) {
      renamed ??= new Map();
      renamed.set(key, name);
    }
    const before = value[key];
    const own = declared === undefined ? (shape.valuesByKey?.(key) ?? shape.values) : properties?.[declared];
    const item = reshapeChild(before, own, to, path, key);
    if (item === before) continue;
    // Spreading, like `fromEntries`, keeps a key named `__proto__` as data, and assigning to it is then safe.
    copy ??= { ...value };
    copy[key] = item;
  }
  if (!renamed) return copy ?? value;
  return Object.fromEntries(Object.entries(copy ?? value).map(([key, item]) => [renamed.get(key) ?? key, item]));
}
