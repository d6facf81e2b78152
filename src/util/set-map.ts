/** A set of values for each name. A name whose set is empty is forgotten. */
export class SetMap<T> extends Map<string, Set<T>> {
  /** Returns true if this is the name's first value. */
  add(name: string, value: T): boolean {
    if (this.get(name)?.add(value)) return false;
    this.set(name, new Set([value]));
    return true;
  }

  /** Returns true if this was the name's last value. */
  remove(name: string, value: T): boolean {
    const values = this.get(name);
    return values?.delete(value) === true && values.size === 0 && this.delete(name);
  }
}
