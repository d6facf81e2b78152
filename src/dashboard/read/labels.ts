import type { Labels } from "../point.js";

const MAX_NODES = 200_000;
const MAX_CHARACTERS = 2 ** 24;

/** A step in a tree of keys and values, which finds the one object for a set of labels without building a string. */
class LabelPath {
  #next: Map<string, Map<string, LabelPath>> | undefined;
  #labels: Labels | undefined;

  constructor(
    private readonly parent?: LabelPath,
    private readonly key = "",
    private readonly value = "",
  ) {}

  with(key: string, value: string): LabelPath {
    return this.#next?.get(key)?.get(value) ?? this.#grow(detach(key), detach(value));
  }

  get labels(): Labels {
    this.#labels ??= Object.freeze(Object.fromEntries(this.#entries()));
    return this.#labels;
  }

  #entries(): [string, string][] {
    const entries: [string, string][] = [];
    for (let path: LabelPath = this; path.parent; path = path.parent) entries.push([path.key, path.value]);
    // Sorted, so that equal labels also look equal when written out.
    return entries.sort(([a], [b]) => (a < b ? -1 : 1));
  }

  #grow(key: string, value: string): LabelPath {
    characters += key.length + value.length;
    if (++nodes > MAX_NODES || characters > MAX_CHARACTERS) {
      NO_LABELS.#next = undefined;
      nodes = characters = 0;
    }
    const path = new LabelPath(this, key, value);
    this.#next ??= new Map();
    this.#next.set(key, (this.#next.get(key) ?? new Map<string, LabelPath>()).set(value, path));
    return path;
  }
}

let nodes = 0;
let characters = 0;

/** One tree serves all readers, so that each request from a device gives the same object. It restarts when full. */
export const NO_LABELS = new LabelPath();

/** A slice of a string keeps the whole of it alive, so text that is kept is copied out of its chunk. */
export function detach(text: string): string {
  return text.length < 13 ? text : JSON.parse(JSON.stringify(text));
}

/** Remembers the results of a function of short texts, within a bound. */
export function memoize<T>(compute: (text: string) => T): (text: string) => T {
  const results = new Map<string, T>();
  return (text) => {
    const known = results.get(text);
    if (known !== undefined) return known;
    if (text.length > 500) return compute(text);
    if (results.size >= 20_000) results.clear();
    const key = detach(text);
    const result = compute(key);
    results.set(key, result);
    return result;
  };
}

/** One copy of each text, which does not keep the chunk that it came from alive. */
export const intern = memoize((text) => text);
