/** As `Partial`, but a property may also be `undefined` under `exactOptionalPropertyTypes`. */
export type SomeOf<T> = { [K in keyof T]?: T[K] | undefined };
