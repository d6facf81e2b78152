import type { Action } from "@ngrx/store";
import { Observable } from "rxjs";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { ReceivedArguments } from "../../contract/infer.js";
import { injectHub } from "../angular/provide.js";

/** For any of a contract's events, a function that makes its action, or `undefined` to skip that event. */
export type EventActions<C extends Contract> = {
  readonly [K in keyof C["client"] as C["client"][K] extends { kind: "event" } ? K : never]?:
    | ((...args: ReceivedArguments<C["client"][K]>) => Action | undefined)
    | undefined;
};

type ToAction = (...args: unknown[]) => Action | undefined;

/**
 * The body of an effect that turns a hub's events into actions. It lasts across reconnects, stops and starts.
 *
 * @example
 * createEffect(() => eventsToActions(chat, { message: received }), { functional: true });
 */
export function eventsToActions<C extends Contract>(contract: C, map: NoInfer<EventActions<C>>): Observable<Action> {
  const on = injectHub(contract).on as unknown as Record<string, (handler: (...args: unknown[]) => void) => () => void>;
  const events = Object.entries(map as Record<string, ToAction | undefined>).map(([key, toAction]) => {
    const listen = contract.client[key]?.kind === "event" && on[key];
    if (!listen) throw localError("INVALID_ARGUMENT", `${contract.name} has no event '${key}' under client.`);
    return { listen, toAction };
  });
  return new Observable((actions) => {
    for (const { listen, toAction } of events) {
      const dispatch = (...args: unknown[]): void => {
        const action = toAction?.(...args);
        if (action) actions.next(action);
      };
      actions.add(listen(dispatch));
    }
  });
}
