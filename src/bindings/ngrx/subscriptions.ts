import { inject, NgZone } from "@angular/core";
import type { Action } from "@ngrx/store";
import { Observable, tap } from "rxjs";
import type { ServerProxy } from "../../client/typed/types.js";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { Gap, SubscribeOptions } from "../../contract/position.js";
import { injectHub } from "../angular/provide.js";
import { observe } from "../rxjs/observe.js";
import { type HubFailure, toFailure } from "./actions.js";

/** The state of a subscription or live document, as plain data. `done` and `error` are final. */
export type SubscriptionStatus =
  | { readonly status: "live" | "done"; readonly error: null }
  | { readonly status: "retrying" | "error"; readonly error: HubFailure };

/** Functions that make the actions of a subscription or live document. One that returns `undefined` makes none. */
export interface SubscriptionActions<Value> {
  readonly value: (value: Value) => Action | undefined;
  /** Without this function, a failure is emitted as the Observable's error. */
  readonly status?: ((status: SubscriptionStatus) => Action | undefined) | undefined;
  /** Called when values were missed. Without it, a gap is a failure. */
  readonly gap?: ((gap: Gap) => Action | undefined) | undefined;
  /** Called for a value that the contract refuses. Without it, such a value is a failure. */
  readonly invalid?: ((error: HubFailure) => Action | undefined) | undefined;
}

type Followed<C extends Contract> = {
  [K in keyof C["server"]]: C["server"][K] extends { kind: "subscription" | "document" } ? K : never;
}[keyof C["server"]];
type ValueOf<Result> = Result extends AsyncIterable<infer T> ? T : never;
type Call = (...args: unknown[]) => Observable<unknown>;

/**
 * Returns a function that takes the arguments of a subscription or live document, and gives an Observable of actions.
 * Call this in an injection context, such as an effect's factory.
 *
 * @example
 * const history = subscriptionToActions(chat, "history", { value: received });
 * const actions$ = history("lobby");
 */
export function subscriptionToActions<C extends Contract, K extends Followed<C>>(
  contract: C,
  name: K,
  map: NoInfer<SubscriptionActions<ValueOf<ReturnType<ServerProxy<C>[K]>>>>,
): (...args: Parameters<ServerProxy<C>[K]>) => Observable<Action> {
  const member = contract.server[name as string];
  if (member?.kind !== "subscription" && member?.kind !== "document") {
    throw localError("INVALID_ARGUMENT", `${contract.name} has no subscription or live document '${String(name)}'.`);
  }
  const call = observe(contract, injectHub(contract)).server[name] as unknown as Call;
  const zone = inject(NgZone);
  const { value, status, gap, invalid } = map as SubscriptionActions<unknown>;
  const arity = member.args?.length ?? 0;

  return (...given: unknown[]) =>
    new Observable<Action>((actions) => {
      // The client runs outside the zone, and NgRx can require that actions are dispatched inside it.
      const dispatch = (action: Action | undefined): void => action && zone.run(() => actions.next(action));
      const own = (given[arity] ?? {}) as SubscribeOptions;
      const options: SubscribeOptions = {
        ...own,
        onGap: gap ? (missed) => dispatch(gap(missed)) : own.onGap,
        onInvalid: invalid ? (error) => dispatch(invalid(toFailure(error))) : own.onInvalid,
        onState(state) {
          own.onState?.(state);
          if (state.status === "live") dispatch(status?.({ status: "live", error: null }));
          if (state.status === "retrying") dispatch(status?.({ status: "retrying", error: toFailure(state.error) }));
        },
      };
      const end = (last: SubscriptionStatus): void => {
        dispatch(status?.(last));
        actions.complete();
      };
      return call(...Array.from({ length: arity }, (_, index) => given[index]), options)
        .pipe(tap((item) => dispatch(value(item))))
        .subscribe({
          error: (error) => (status ? end({ status: "error", error: toFailure(error) }) : actions.error(error)),
          complete: () => end({ status: "done", error: null }),
        });
    });
}
