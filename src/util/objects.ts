export function mapValues<T, U>(record: Readonly<Record<string, T>>, map: (value: T, key: string) => U) {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}

/** As `mapValues`, into an object with no prototype, so that a name such as `toString` is there only if it is a key. */
export function mapMembers<T, Result>(record: Readonly<Record<string, T>>, map: (value: T, key: string) => unknown) {
  return Object.assign(Object.create(null), mapValues(record, map)) as Result;
}
