/** A first-in, first-out list. `Array.shift` copies a long array each time. */
export class Fifo<T> {
  #items: (T | undefined)[] = [];
  #head = 0;

  get length(): number {
    return this.#items.length - this.#head;
  }

  push(item: T): void {
    this.#items.push(item);
  }

  /** Counted from the oldest. */
  at(index: number): T | undefined {
    return this.#items[this.#head + index];
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined;
    const item = this.#items[this.#head];
    this.#items[this.#head++] = undefined;
    if (this.#head >= this.length) {
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    return item;
  }

  pop(): T | undefined {
    return this.length === 0 ? undefined : this.#items.pop();
  }
}

/** Items that one side pushes and the other awaits. Its owner keeps it bounded, by watching `length`. */
export class AsyncQueue<T> {
  readonly #items = new Fifo<T>();
  #waiting: (() => void)[] = [];
  #end: { readonly error: unknown } | undefined;

  get length(): number {
    return this.#items.length;
  }

  push(item: T): void {
    if (this.#end) return;
    this.#items.push(item);
    this.#wake();
  }

  /** The oldest item, with no promise to wait for. Call it only when `length` is not 0. */
  take(): T {
    return this.#items.shift() as T;
  }

  drop(which: "oldest" | "newest"): void {
    if (which === "oldest") this.#items.shift();
    else this.#items.pop();
  }

  /** The reader gets what is queued, and then the end or the error. Only the first end counts. */
  end(error?: unknown): void {
    this.#end ??= { error };
    this.#wake();
  }

  /** Ends the queue and drops what is in it. */
  abort(error?: unknown): void {
    while (this.length > 0) this.#items.shift();
    this.#end = { error };
    this.#wake();
  }

  async next(): Promise<IteratorResult<T, undefined>> {
    while (this.length === 0 && !this.#end) await new Promise<void>((wake) => this.#waiting.push(wake));
    if (this.length > 0) return { done: false, value: this.take() };
    if (this.#end?.error !== undefined) throw this.#end.error;
    return { done: true, value: undefined };
  }

  #wake(): void {
    if (this.#waiting.length > 0) for (const wake of this.#waiting.splice(0)) wake();
  }
}
