import { isObservable, Observable, type Subscriber } from "rxjs";
import type { State } from "../../client/connection/state.js";
import type { HubClient, ServerProxy } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { CallOptions, ReceivedArguments } from "../../contract/infer.js";
import { mapMembers } from "../../util/objects.js";
import { bufferLimit, checkRxjs, toUpload, type UploadOptions } from "./upload.js";

type OrObservable<Argument> = Argument extends AsyncIterable<infer T> ? Argument | Observable<T> : Argument;
type OrObservables<Args> = { [I in keyof Args]: OrObservable<Args[I]> };
type Emitted<Result> = Result extends AsyncIterable<infer T> ? T : Awaited<Result>;

/** A client as Observables. */
export interface ObservedHub<C extends Contract> {
  /** The state now, and every change. It does not complete, since a client that was refused can be started again. */
  readonly state: Observable<State>;
  /** Emits each time that the server reports that events for this client may have been lost. */
  readonly missedEvents: Observable<void>;
  /** For each event, its arguments as a tuple. A method needs an answer, so it takes a handler on the client. */
  readonly on: {
    readonly [K in keyof C["client"] as C["client"][K] extends { kind: "event" } ? K : never]: Observable<
      ReceivedArguments<C["client"][K]>
    >;
  };
  /** Each subscriber makes its own call, and cancels it by unsubscribing. An upload can be an Observable. */
  readonly server: {
    readonly [K in keyof C["server"]]: (
      ...args: OrObservables<Parameters<ServerProxy<C>[K]>>
    ) => Observable<Emitted<ReturnType<ServerProxy<C>[K]>>>;
  };
}

type Call = (...args: unknown[]) => Promise<unknown> | AsyncIterable<unknown>;
type Listen = (handler: (...args: unknown[]) => void) => () => void;

/**
 * Gives a client's state, events and calls as Observables. You still start and close the client.
 *
 * @example
 * observe(chat, hub).on.message.subscribe(([message]) => show(message));
 */
export function observe<C extends Contract>(
  contract: C,
  client: NoInfer<HubClient<C>>,
  options: UploadOptions = {},
): ObservedHub<C> {
  checkRxjs();
  checkPair(contract, client);
  const uploadOptions = { maxBufferedItems: bufferLimit(options) };
  const on: Record<string, unknown> = Object.create(null);
  for (const [key, { kind }] of Object.entries(contract.client)) {
    const listen = client.on[key] as unknown as Listen;
    if (kind === "event") on[key] = new Observable((subscriber) => listen((...args) => subscriber.next(args)));
  }
  const calls = client.server as object as Record<string, Call>;
  const server = mapMembers(contract.server, ({ args = [] }, key) =>
    observeCall(calls[key] as Call, args.length, uploadOptions),
  );
  const state = new Observable<State>((subscriber) => client.watch((next) => subscriber.next(next)));
  const missedEvents = new Observable<void>((subscriber) => client.onMissedEvents(() => subscriber.next()));
  return { state, missedEvents, on, server } as ObservedHub<C>;
}

/** Checks that the client is for this contract. A mismatch would otherwise be an obscure TypeError on subscribing. */
function checkPair<C extends Contract>(contract: C, client: HubClient<C>): void {
  if (!contract?.client || typeof client?.watch !== "function") {
    throw localError("INVALID_ARGUMENT", "observe takes a contract and then its client: observe(chat, client).");
  }
  const missing =
    Object.keys(contract.server).find((key) => !client.server[key]) ??
    Object.keys(contract.client).find((key) => !client.on[key]);
  if (missing === undefined) return;
  const fix = "Pass the contract that the client was made from.";
  throw localError("INVALID_ARGUMENT", `${contract.name} has '${missing}', but this client does not. ${fix}`);
}

function observeCall(call: Call, arity: number, uploadOptions: UploadOptions) {
  return (...given: unknown[]) =>
    new Observable((subscriber) => {
      const cancel = new AbortController();
      subscriber.add(() => cancel.abort());
      const args = Array.from({ length: arity }, (_, index) => {
        const argument = given[index];
        if (!isObservable(argument)) return argument;
        const upload = toUpload(argument, uploadOptions);
        // The client does not close an upload whose call was never sent.
        subscriber.add(() => void upload.return?.());
        return upload;
      });
      const options = given[arity] as CallOptions | undefined;
      const signal = options?.signal ? AbortSignal.any([options.signal, cancel.signal]) : cancel.signal;
      emit(call(...args, { ...options, signal }), subscriber).then(
        () => subscriber.complete(),
        (error: unknown) => subscriber.closed || subscriber.error(error),
      );
    });
}

async function emit(result: ReturnType<Call>, subscriber: Subscriber<unknown>): Promise<void> {
  if (Symbol.asyncIterator in result) for await (const value of result) subscriber.next(value);
  else subscriber.next(await result);
}
