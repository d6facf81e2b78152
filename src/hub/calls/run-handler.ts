import { HubError, localError } from "../../contract/errors.js";
import { andThen, type MaybePromise } from "../../contract/parse.js";
import { readSource, type Source } from "../../util/source.js";
import { wrongMode } from "../error-messages.js";
import { type Invocation, runFilters } from "../filters.js";
import { handlerOf } from "../implement.js";
import { VerbatimError } from "./bind-arguments.js";
import type { CallScope } from "./call-scope.js";
import type { HubMethod } from "./method-table.js";

/** Sends a stream handler's items, and resolves when there are no more. */
type Consume = (source: unknown) => Promise<void>;

/** The abort reason of a handler whose call a filter has ended early, as a filter that sets a deadline does. */
export class AbandonedError extends HubError {}

/** Handlers may return any thenable, such as a query builder. */
function toPromiseIfThenable(value: unknown): MaybePromise<unknown> {
  return typeof (value as PromiseLike<unknown> | null)?.then === "function" ? Promise.resolve(value) : value;
}

/** Runs the application's part of a call: its filters, its handler factory and its handler. */
export function runHandler(
  method: HubMethod,
  scope: CallScope,
  args: unknown[],
  consume?: Consume,
): MaybePromise<unknown> {
  const { member, hub, name } = method;
  const { onCall } = hub.instance.filters;
  if (onCall.length === 0) return withHandlers(method, scope, args, consume);
  const invocation: Invocation = {
    method: member.anyName ? name : member.key,
    kind: consume ? "stream" : member.kind === "event" ? "event" : "method",
    args: member.anyName ? args.slice(1) : args,
  };
  let running = 0;
  let over = false;
  let given: unknown;
  const thrown: unknown[] = [];
  const checkResult = (result: unknown): unknown => {
    if (result !== undefined || given === undefined || given === null || consume || !member.result) return result;
    const fix = "Return what next() gives, or null to withhold it.";
    throw localError("INVALID_VALUE", `A filter's onCall dropped the result of '${name}'. ${fix}`);
  };
  // Abort the handler here: once the call is answered, the connection forgets it and can no longer stop it.
  const abandon = (): void =>
    scope.abort(new AbandonedError("CANCELLED", "A filter ended the call before its handler did."));
  return runFilters(
    onCall,
    (filter, next) => andThen(toPromiseIfThenable(filter.onCall?.(scope.call, invocation, next)), checkResult),
    async () => {
      if (over) abandon();
      running++;
      try {
        given = await withHandlers(method, scope, args, consume);
        return given;
      } catch (error) {
        thrown.push(error);
        throw error;
      } finally {
        running--;
      }
    },
  )
    .finally(() => {
      over = true;
      if (running > 0) abandon();
    })
    .catch((error: unknown) => {
      if (!thrown.includes(error)) scope.failedIn = "filter";
      throw error;
    });
}

function withHandlers(method: HubMethod, scope: CallScope, args: unknown[], consume?: Consume): MaybePromise<unknown> {
  const { handlers } = method.hub;
  if (typeof handlers !== "function") return invoke(method, handlers, scope, args, consume);
  return andThen(toPromiseIfThenable(handlers(scope.call)), (made) => {
    if (!made) {
      const fix = "Return the handlers, as in () => new Handlers() or () => ({ ... }).";
      throw localError("INVALID_VALUE", `The factory of ${method.hub.name} returned nothing. ${fix}`);
    }
    const disposable = made as Partial<AsyncDisposable & Disposable>;
    const dispose = disposable[Symbol.asyncDispose] ?? disposable[Symbol.dispose];
    const run = (): unknown => invoke(method, made, scope, args, consume);
    if (!dispose) return run();
    const outcome = disposing(method, scope, run, () => dispose.call(made));
    // Closing the server waits for this, since an application then closes its database, which a disposer may need.
    scope.caller.services.awaitOnClose(outcome);
    return outcome;
  });
}

/** Disposes before the answer, as `using` does, so that a failure to commit reaches the caller. */
async function disposing(method: HubMethod, scope: CallScope, run: () => unknown, dispose: () => unknown) {
  const [outcome] = await Promise.allSettled([(async () => run())()]);
  try {
    await dispose();
  } catch (err) {
    if (outcome.status === "fulfilled" && !scope.aborted) throw err;
    // A disposer's error is only logged here, so that it does not hide the handler's error or look like a normal abort.
    const details = { err, hub: method.hub.name, method: method.name, connectionId: scope.connectionId };
    scope.caller.services.logger.error(details, "Disposing of a call's handlers failed.");
  }
  if (outcome.status === "rejected") throw outcome.reason;
  return outcome.value;
}

function invoke(
  { hub, member, name }: HubMethod,
  handlers: unknown,
  { call }: CallScope,
  args: unknown[],
  consume?: Consume,
): MaybePromise<unknown> {
  const returned = toPromiseIfThenable(handlerOf(hub.contract, handlers, member.key).call(handlers, call, ...args));
  if (consume) return andThen(returned, consume);
  return member.anyName ? andThen(returned, (result) => refuseStream(name, result)) : returned;
}

/** A dynamic hub shows that a name is a stream only by returning one, so that stream has to be released here. */
function refuseStream(name: string, result: unknown): unknown {
  if (!(Symbol.asyncIterator in Object(result))) return result;
  (async () => readSource(result as Source<unknown>).stop())().catch(() => {});
  throw new VerbatimError("INVALID_ARGUMENT", wrongMode(name, true));
}
