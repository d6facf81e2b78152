// As a namespace, so that an older version, which lacks takeUntil, gets as far as the version check.
import * as rxjs from "rxjs";
import { isObservable, type Observable, Subject } from "rxjs";
import { localError, toError } from "../../contract/errors.js";
import { AsyncQueue } from "../../util/queue.js";
import { checkRxjs } from "./version.js";

/** How an Observable is uploaded. */
export interface UploadOptions {
  /** How many values may wait to be sent before the call fails with `BUFFER_FULL`. Default: 10,000. */
  readonly maxBufferedItems?: number | undefined;
}

export function bufferLimit({ maxBufferedItems = 10_000 }: UploadOptions): number {
  if (maxBufferedItems >= 1) return maxBufferedItems;
  throw localError("INVALID_OPTION", "maxBufferedItems must be at least 1.");
}

/**
 * Turns an Observable into the upload of one call. It subscribes at once, so that what a Subject emits while the call
 * waits for a connection is kept.
 *
 * @example
 * await hub.server.sum(toUpload(numbers$));
 */
export function toUpload<T>(source: Observable<T>, options: UploadOptions = {}): AsyncIterableIterator<T> {
  checkRxjs();
  if (!isObservable(source)) {
    throw localError(
      "INVALID_ARGUMENT",
      "toUpload takes an Observable. Pass an array or an iterable to the call as it is.",
    );
  }
  const maxBufferedItems = bufferLimit(options);
  const queue = new AsyncQueue<T>();
  // A source that emits while it is being subscribed to has not yet returned a subscription to end.
  const stopped = new Subject<void>();
  const stop = (error?: Error): void => {
    queue.abort(error);
    stopped.next();
  };
  source.pipe(rxjs.takeUntil(stopped)).subscribe({
    next(value) {
      if (queue.length < maxBufferedItems) return queue.push(value);
      const fix = "Pass an iterable, which is read only as fast as it is sent, or raise maxBufferedItems.";
      stop(localError("BUFFER_FULL", `${maxBufferedItems} values of an Observable wait to be uploaded. ${fix}`));
    },
    error: (error: unknown) => queue.end(error ?? toError(error)),
    complete: () => queue.end(),
  });
  return {
    next: () => queue.next(),
    async return() {
      stop();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
