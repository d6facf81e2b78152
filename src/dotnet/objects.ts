import { isRecord, type Shape, type Structure } from "../contract/shape.js";

/** A member's key in MessagePack and its shape. The key is a name, an array index, or `null` if it is not sent. */
type Field = readonly [packed: string | number | null, shape?: Shape];

/** For each shape made by `fields`: the keys that its objects have in MessagePack. */
const packedKeys = new WeakMap<Structure, readonly (string | number)[]>();

/**
 * The shape of an object whose members MessagePack writes under other names, or as an array.
 *
 * @example
 * const point = fields({ x: [0], price: [1, decimal] }); // [Key(0)] and [Key(1)]
 */
export function fields(members: Readonly<Record<string, Field>>): Shape {
  const all = Object.entries(members).map(([name, [packed, shape = "any"]]) => ({ name, packed, shape }));
  const keys = all.flatMap(({ packed }) => packed ?? []);
  const length = Math.max(0, ...keys.map((key) => (typeof key === "number" ? key + 1 : 0)));
  const byPacked = new Map(all.map((field) => [field.packed, field]));
  const byName = new Map(all.map((field) => [field.name, field]));
  const structure: Structure = {
    properties: Object.fromEntries(all.map(({ name, shape }) => [name, shape])),
    convert(value, packing, inner) {
      if (typeof value !== "object" || value === null) return value;
      const entries: [string | number, unknown][] = [];
      for (const [key, item] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
        const field = byName.get(key as string) ?? byPacked.get(key);
        const target = packing ? field?.packed : (field?.name ?? (typeof key === "string" ? key : null));
        if (target !== null && target !== undefined) entries.push([target, inner(item, field?.shape ?? "any", key)]);
      }
      const result = Object.fromEntries(entries);
      return packing && length > 0 ? Array.from({ length }, (_, index) => result[index] ?? null) : result;
    },
  };
  packedKeys.set(structure, length > 0 ? Array.from({ length }, (_, index) => index) : keys);
  return structure;
}

/**
 * The shape of a dictionary whose keys MessagePack writes differently from JSON: integers, or values of a given shape.
 *
 * @example
 * const pricesById = dictionary("integer", decimal);
 */
export function dictionary(keys: "integer" | Shape, values: Shape): Shape {
  if (keys === "bigint") return dictionary("integer", values);
  return {
    values,
    convert(value, packing, inner) {
      if (!isRecord(value)) return value;
      const keyOf = (key: string) => (keys === "integer" ? key : String(inner(key, keys)));
      const entries = Object.entries(value).map(([key, item]) => [keyOf(key), inner(item, values, key)] as const);
      const record = Object.fromEntries(entries);
      if (!packing || keys !== "integer") return record;
      // The entries are also set as properties of the Map, since the stock client's encoder would write a Map as empty.
      return Object.assign(new Map(entries.map(([key, item]) => [BigInt(key), item])), record);
    },
  };
}

/** One of a union's types, with its discriminator in JSON and its `[Union]` key in MessagePack. */
interface Case {
  readonly shape: Shape;
  readonly tag?: string | number | undefined;
  readonly key?: number | undefined;
}

/**
 * The shape of a value of one of several types, which the property `discriminator` tells apart.
 *
 * @example
 * const figure = union("$type", [{ tag: "circle", key: 0, shape: fields({ radius: [0] }) }]);
 */
export function union(discriminator: string, cases: readonly Case[]): Shape {
  const tagged = (value: unknown) =>
    isRecord(value) ? cases.find(({ tag }) => tag !== undefined && tag === value[discriminator]) : undefined;
  const shapeOf = (value: unknown) => (tagged(value) ?? closestCase(cases, value)).shape;
  return {
    convert(value, packing, inner) {
      const isPair = !packing && Array.isArray(value) && value.length === 2 && typeof value[1] === "object";
      const keyed = isPair && value[1] ? cases.find(({ key }) => key === value[0]) : undefined;
      const { shape, tag, key } = keyed ?? tagged(value) ?? closestCase(cases, value);
      const body = keyed ? inner((value as unknown[])[1], shape, 1) : inner(value, shape);
      if (packing) return key === undefined ? body : [key, body];
      return tag === undefined ? body : { [discriminator]: tag, ...(body as object) };
    },
    writeDates: (value, _packing, inner) => inner(value, shapeOf(value)),
    // System.Text.Json reads a discriminator only if it is the first key.
    orderKeys(value, _packing, inner) {
      const body = inner(value, shapeOf(value));
      if (!isRecord(body) || "toJSON" in body || body[discriminator] === undefined) return body;
      return Object.keys(body)[0] === discriminator ? body : { [discriminator]: body[discriminator], ...body };
    },
  };
}

/** SignalR packs a top-level argument or result with no union key, so the case is the one whose keys match best. */
function closestCase(cases: readonly Case[], value: unknown): Case {
  const present = new Set(Object.keys(value as object));
  const distance = (keys: readonly (string | number)[]): number =>
    keys.length + present.size - 2 * keys.filter((key) => present.has(String(key))).length;
  const distances = cases.map(({ shape }) => {
    while (typeof shape === "function") shape = shape(value);
    if (typeof shape === "string") return distance([]);
    const named = distance(Object.keys(shape.properties ?? {}));
    return Math.min(named, distance(packedKeys.get(shape) ?? Object.keys(shape.properties ?? {})));
  });
  return cases[distances.indexOf(Math.min(...distances))] ?? { shape: "any" };
}
