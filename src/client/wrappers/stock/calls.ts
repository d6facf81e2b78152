import { localError, RemoteError, toError } from "../../../contract/errors.js";
import { type Tap, tap } from "../../../util/source.js";
import type { Observer, Request } from "../../connection/channel.js";
import { type Foreign, lostError } from "../shared/foreign.js";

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

/** A subscription opens again as soon as it fails, and on a dying socket that would spin. */
const UNSENT_DELAY_MS = 100;
/** The stock client takes items as fast as they come, so an endless source would never let an answer in. */
const ITEMS_A_TURN = 256;

/** Makes a call on a stock connection, and returns the way to cancel it. */
export function stockCall(
  connection: StockCalls,
  encode: Foreign["encode"],
  { kind, target, args, layout, uploads }: Request,
  observer: Observer,
): () => void {
  const values = encode(args, layout) as unknown[];
  if (uploads.length > values.length + 1) {
    const message = `The stock client needs another argument between any two uploads of '${target}'. Use connect().`;
    throw localError("INVALID_ARGUMENT", message);
  }
  const open = new Map<Subscriber, Tap<unknown>>();
  const uploading: Promise<void>[] = [];
  let subscription: { dispose(): void } | undefined;

  /** Ends open uploads with an error, so that the server cannot take one for complete. */
  const finish = (): void => {
    for (const [subscriber, items] of open) {
      subscriber.error(new Error("The upload was cut short by the client."));
      (async () => items.stop())().catch(() => {});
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
    // The stock client has no class for the server's errors. Its own are of other classes, but for one.
    if (error instanceof Error && error.constructor === Error && !error.message.startsWith("Cannot send data if")) {
      observer.error(new RemoteError("REMOTE_ERROR", error.message));
    } else setTimeout(() => observer.error(lostError(toError(error))), UNSENT_DELAY_MS);
  };

  const observables = uploads.map(({ source, layout }) => {
    const items = tap(source);
    const pump = async (subscriber: Subscriber): Promise<void> => {
      open.set(subscriber, items);
      // The source may fail at once, and the observer must not hear of that before this call has returned.
      await undefined;
      for (let count = 1; open.has(subscriber); count++) {
        const { done, value } = await items.next();
        if (!open.has(subscriber)) return;
        if (done) return void (open.delete(subscriber) && subscriber.complete());
        subscriber.next(encode(value ?? null, layout));
        if (count % ITEMS_A_TURN === 0) await new Promise((resolve) => setTimeout(resolve));
      }
    };
    const failed = (error: unknown): void => {
      cancel();
      observer.error(error);
    };
    return { subscribe: (subscriber: Subscriber) => void uploading.push(pump(subscriber).catch(failed)) };
  });

  // The stock client overlooks an upload that follows another, and their places among the rest are not sent.
  const all = [...values];
  for (const [index, observable] of observables.entries()) all.splice(2 * index, 0, observable);

  if (kind === "method") connection.invoke(target, ...all).then(complete, fail);
  else if (kind === "event") Promise.all([connection.send(target, ...all), ...uploading]).then(() => complete(), fail);
  else {
    subscription = connection.stream(target, ...all).subscribe({
      next: (item) => observer.item?.(item),
      complete,
      // A lost connection fails its streams just before it reports the loss.
      error: (error) => queueMicrotask(() => fail(error)),
    });
  }
  return cancel;
}
