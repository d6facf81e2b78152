/** Anything that a stream's items can come from. */
export type Source<T> = AsyncIterable<T> | Iterable<T> | ReadableStream<T>;

/** A source that is being read. */
export interface SourceReader<T> {
  next(): IteratorResult<T> | Promise<IteratorResult<T>>;
  /** Releases the source, even while a read is pending. */
  stop(): unknown;
}

export function isSource(value: unknown): value is Source<unknown> {
  if (typeof value !== "object" || value === null) return false;
  return Symbol.asyncIterator in value || Symbol.iterator in value || "getReader" in value;
}

/** For a caller that has no use for an error in stopping. */
export function stopQuietly(items: SourceReader<unknown>): void {
  (async () => items.stop())().catch(() => {});
}

/** Makes `own` an async iterator that calls `stop` when its reader leaves early. */
export function asIterator<T, Own extends object>(own: Own, next: () => Promise<IteratorResult<T>>, stop: () => void) {
  const iterator: AsyncIterableIterator<T> & Own = Object.assign(own, {
    next,
    async return(): Promise<IteratorResult<T>> {
      stop();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]: () => iterator,
  });
  return iterator;
}

function isNodeStream(source: object): source is { on(event: "error", listener: () => void): void; destroy(): void } {
  return "pipe" in source && "destroy" in source;
}

/**
 * Starts reading. An iterator's `return` waits for a pending `next`, which on an idle stream never settles,
 * so web and Node streams are stopped with their own `cancel` and `destroy`.
 */
export function readSource<T>(source: Source<T>): SourceReader<T> {
  if ("getReader" in source) {
    const reader = source.getReader();
    return { next: () => reader.read() as Promise<IteratorResult<T>>, stop: () => reader.cancel() };
  }
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  // A Node stream that fails before its first read would otherwise end the process.
  if (isNodeStream(source)) source.on("error", () => {});
  return {
    next: () => iterator.next(),
    stop() {
      if (isNodeStream(source)) source.destroy();
      return iterator.return?.();
    },
  };
}
