import type { Path } from "../../protocol/edits.js";

/** The paths that a type has. Beyond six levels, and in `unknown`, any path is allowed. */
export type PathIn<T, Depth extends unknown[] = []> = unknown extends T
  ? Path
  : Depth["length"] extends 6
    ? Path
    : readonly [] | Below<T, [...Depth, 0]>;

type Below<T, Depth extends unknown[]> = T extends readonly (infer Item)[]
  ? readonly [number, ...PathIn<Item, Depth>]
  : T extends object
    ? { [K in keyof T & string]-?: readonly [K, ...PathIn<T[K], Depth>] }[keyof T & string]
    : never;

/** The type at a path. */
export type At<T, P> = unknown extends T
  ? unknown
  : P extends readonly [infer Key, ...infer Rest]
    ? At<Child<T, Key>, Rest>
    : T;

type Child<T, Key> = T extends readonly (infer Item)[] ? Item : Key extends keyof T ? T[Key] : never;

/** What can be added to a string or an array. */
export type PartOf<T> = unknown extends T
  ? unknown
  : T extends string
    ? string
    : T extends readonly (infer Item)[]
      ? Item
      : never;
