export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export async function take<T>(items: AsyncIterator<T>, count: number): Promise<T[]> {
  const all: T[] = [];
  while (all.length < count) {
    const next = await items.next();
    if (next.done) break;
    all.push(next.value);
  }
  return all;
}

export function deferred<T = void>() {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((...settle) => ([resolve, reject] = settle));
  return { promise, resolve, reject };
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** What a promise rejects with. It fails the test if the promise resolves. */
export function failure(promise: Promise<unknown>): Promise<any> {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a failure, and got ${JSON.stringify(value)}`)),
    (error) => error,
  );
}

/** Values that a test awaits one at a time. */
export class AsyncQueue<T> implements AsyncIterableIterator<T> {
  readonly #values: T[] = [];
  readonly #readers: (() => void)[] = [];
  #end: { error?: unknown } | undefined;
  onReturn = () => {};

  get length() {
    return this.#values.length;
  }

  put(value: T) {
    this.#values.push(value);
    this.#readers.shift()?.();
  }

  end(error?: unknown) {
    this.#end ??= { error };
    for (const wake of this.#readers.splice(0)) wake();
  }

  async next(): Promise<IteratorResult<T>> {
    while (this.#values.length === 0 && !this.#end) await new Promise<void>((wake) => this.#readers.push(wake));
    if (this.#values.length > 0) return { done: false, value: this.#values.shift()! };
    if (this.#end?.error) throw this.#end.error;
    return { done: true, value: undefined };
  }

  async take(): Promise<T> {
    const next = await this.next();
    if (next.done) throw new Error("The queue ended.");
    return next.value;
  }

  async return(): Promise<IteratorResult<T>> {
    this.onReturn();
    this.end();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator]() {
    return this;
  }
}
