import type { Observable } from "rxjs";
// A namespace import: a named one that an older version lacks would fail before the version check can explain it.
import * as rxjs from "rxjs";
import { localError, toError } from "../../contract/errors.js";
import { checkPeer } from "../../contract/peer-version.js";
import { AsyncQueue } from "../../util/queue.js";
import { asIterator } from "../../util/source.js";

/** How an Observable is uploaded. */
export interface UploadOptions {
  /** How many values may wait to be sent before the call fails with `BUFFER_FULL`. Default: 10,000. */
  readonly maxBufferedItems?: number | undefined;
}

/** RxJS does not export its version. Its main entry has had the operators since 7.2. */
export function checkRxjs(): void {
  checkPeer(rxjs.takeUntil !== undefined, "hubwire/rxjs", "RxJS 7.2");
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
  if (!rxjs.isObservable(source)) {
    const fix = "Pass an array or an iterable to the call as it is.";
    throw localError("INVALID_ARGUMENT", `toUpload takes an Observable. ${fix}`);
  }
  const maxBufferedItems = bufferLimit(options);
  const queue = new AsyncQueue<T>();
  // `takeUntil` and not `unsubscribe`, since a source can fill the buffer before `subscribe` has returned.
  const stopped = new rxjs.Subject<void>();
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
  return asIterator({}, () => queue.next(), stop);
}
