import { InjectionToken, inject } from "@angular/core";
import { Actions, createEffect, ofType } from "@ngrx/effects";
import type { Action } from "@ngrx/store";
import { catchError, defer, EMPTY, endWith, ignoreElements, mergeMap, Observable, of, takeUntil } from "rxjs";
import type { ClientControl } from "../../client/connection/state.js";
import { hubActions, toFailure } from "./actions.js";

/** A hub that has been provided. */
export interface ProvidedHub {
  make(): ClientControl;
  /** Emits when its injector is destroyed. */
  readonly destroyed: Observable<void>;
  /** Set by `create`. */
  client?: ClientControl;
}

export const HUBS = new InjectionToken("Hubwire's hubs", { factory: () => new Map<string, ProvidedHub>() });

export const runHubs = createEffect(
  (actions = inject(Actions), hubs = inject(HUBS)) =>
    actions.pipe(
      ofType(hubActions.create, hubActions.start, hubActions.stop),
      mergeMap(({ type, name }) => {
        const run = (): Observable<Action> => {
          const hub = hubs.get(name);
          if (!hub) return notFound(name, "is not provided. Add provideStoreHub with a contract of that name.");
          if (type === hubActions.create.type) return hub.client ? EMPTY : create(name, hub);
          const { client } = hub;
          if (!client) return notFound(name, "has not been created. Dispatch hubActions.create first.");
          // A failure to start shows in the client's state, which is reported already.
          const done = type === hubActions.start.type ? client.start().catch(() => {}) : client.stop();
          return defer(() => done).pipe(ignoreElements());
        };
        // One hub's failure must not end the effect that serves them all.
        return defer(run).pipe(catchError((thrown: unknown) => of(failure(name, thrown))));
      }),
    ),
  { functional: true },
);

function create(name: string, hub: ProvidedHub): Observable<Action> {
  const client = hub.make();
  hub.client = client;
  const changes = new Observable<Action>((actions) =>
    client.watch((state) => {
      const { status } = state;
      // The error goes first, so that it is in the store by the time an effect reacts to the status.
      if ("error" in state && state.error) actions.next(failure(name, state.error));
      // An effect may have reacted to the error by stopping or starting the hub.
      if (client.state !== state) return;
      if (status === "connected")
        actions.next(hubActions.connected({ name, connectionId: state.connectionId ?? null }));
      else actions.next(hubActions[status]({ name }));
    }),
  );
  return changes.pipe(takeUntil(hub.destroyed), endWith(hubActions.removed({ name })));
}

function notFound(name: string, reason: string): Observable<Action> {
  return of(hubActions.notFound({ name, message: `The hub '${name}' ${reason}` }));
}

function failure(name: string, thrown: unknown): Action {
  return hubActions.error({ name, error: toFailure(thrown) });
}
