import { localError, RemoteError, toError } from "../../../contract/errors.js";
import { readSource, type SourceReader, stopQuietly } from "../../../util/source.js";
import type { Observer, OutgoingCall } from "../../connection/client-connection.js";
import { type ClientAdapter, lostError } from "../shared/adapter.js";

interface Subscriber {
  next(item: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

/** The three ways in which a stock connection calls. */
export interface StockCalls {
  invoke(name: string, ...args: unknown[]): Promise<unknown>;
  send(name: string, ...args: unknown[]): Promise<void>;
  stream(name: string, ...args: unknown[]): { subscribe(subscriber: Subscriber): { dispose(): void } };
}

/** Delays the error of an unsent call. A subscription reopens on that error, and would spin on a dying socket. */
const UNSENT_DELAY_MS = 100;
/** The stock client has no back-pressure, so an upload yields this often to let the server's messages be read. */
const ITEMS_PER_TURN = 256;

/** Makes a call on a stock connection, and returns a function that cancels it. */
export function stockCall(
  connection: StockCalls,
  encode: ClientAdapter["encode"],
  { kind, target, args, layout, uploads }: OutgoingCall,
  observer: Observer,
): () => void {
  const values = encode(args, layout) as unknown[];
  if (uploads.length > values.length + 1) {
    const message = `The stock client needs another argument between any two uploads of '${target}'. Use connect().`;
    throw localError("INVALID_ARGUMENT", message);
  }
  const open = new Map<Subscriber, SourceReader<unknown>>();
  const uploading: Promise<void>[] = [];
  let subscription: { dispose(): void } | undefined;

  /** Ends open uploads with an error, so that the server does not mistake one for complete. */
  const finish = (): void => {
    for (const [subscriber, items] of open) {
      subscriber.error(new Error("The upload was cut short by the client."));
      stopQuietly(items);
    }
    open.clear();
  };
  const cancel = (): void => {
    subscription?.dispose();
    finish();
  };
  const complete = (result?: unknown): void => {
    finish();
    observer.complete(result);
  };
  const fail = (error: unknown): void => {
    finish();
    // The stock client reports a server's error as a plain `Error`. Of its own errors, only "Cannot send" is one too.
    if (error instanceof Error && error.constructor === Error && !error.message.startsWith("Cannot send data if")) {
      observer.error(new RemoteError("REMOTE_ERROR", error.message));
    } else setTimeout(() => observer.error(lostError(toError(error))), UNSENT_DELAY_MS);
  };

  const observables = uploads.map(({ source, layout }) => {
    const items = readSource(source);
    const sendItems = async (subscriber: Subscriber): Promise<void> => {
      open.set(subscriber, items);
      // The source may fail at once, and the observer must not be called before this call has returned.
      await undefined;
      for (let count = 1; open.has(subscriber); count++) {
        const { done, value } = await items.next();
        if (!open.has(subscriber)) return;
        if (done) return void (open.delete(subscriber) && subscriber.complete());
        subscriber.next(encode(value ?? null, layout));
        if (count % ITEMS_PER_TURN === 0) await new Promise((resolve) => setTimeout(resolve));
      }
    };
    const failed = (error: unknown): void => {
      cancel();
      observer.error(error);
    };
    return { subscribe: (subscriber: Subscriber) => void uploading.push(sendItems(subscriber).catch(failed)) };
  });

  // The stock client misses an upload that directly follows another in the arguments, so they are spaced out. That is
  // safe, since an upload's position is not sent.
  const all = [...values];
  for (const [index, observable] of observables.entries()) all.splice(2 * index, 0, observable);

  if (kind === "method") connection.invoke(target, ...all).then(complete, fail);
  else if (kind === "event") Promise.all([connection.send(target, ...all), ...uploading]).then(() => complete(), fail);
  else {
    subscription = connection.stream(target, ...all).subscribe({
      next: (item) => observer.item?.(item),
      complete,
      // Deferred: the stock client fails its streams just before it reports a lost connection, which must be seen
      // first.
      error: (error) => queueMicrotask(() => fail(error)),
    });
  }
  return cancel;
}
