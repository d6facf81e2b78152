import { createReducer, createSelector, type MemoizedSelector, on } from "@ngrx/store";
import type { State } from "../../client/connection/state.js";
import { type HubFailure, hubActions } from "./actions.js";

/** What the store holds for one hub. */
export interface HubEntry {
  readonly name: string;
  readonly status: State["status"];
  readonly connectionId: string | null;
  /** The last failure since it was connected. */
  readonly error: HubFailure | null;
}

type Hubs = readonly HubEntry[];

export const FEATURE = "hubwire";
const NONE: Hubs = [];

function change(hubs: Hubs, name: string, changes: Partial<HubEntry>): Hubs {
  if (hubs.some((hub) => hub.name === name))
    return hubs.map((hub) => (hub.name === name ? { ...hub, ...changes } : hub));
  return [...hubs, { name, status: "stopped", connectionId: null, error: null, ...changes }];
}

function becomes(status: HubEntry["status"]) {
  return (hubs: Hubs, { name }: { name: string }) => change(hubs, name, { status, connectionId: null });
}

export const reducer = createReducer(
  NONE,
  on(hubActions.stopped, becomes("stopped")),
  on(hubActions.connecting, becomes("connecting")),
  on(hubActions.reconnecting, becomes("reconnecting")),
  on(hubActions.closed, becomes("closed")),
  on(hubActions.connected, (hubs, { name, connectionId }) =>
    change(hubs, name, { status: "connected", connectionId, error: null }),
  ),
  on(hubActions.error, (hubs, { name, error }) => change(hubs, name, { error })),
  on(hubActions.removed, (hubs, { name }) => hubs.filter((hub) => hub.name !== name)),
);

/** Every hub that has been created, in that order. */
export const selectHubs: MemoizedSelector<object, Hubs> = createSelector(
  // The feature is missing until a lazy route provides the first hub.
  (state: { [FEATURE]?: Hubs }) => state[FEATURE],
  (hubs) => hubs ?? NONE,
);

/**
 * Selects one hub, which is `undefined` until it has been created.
 *
 * @example
 * const entry = store.selectSignal(selectHub("Chat"));
 */
export function selectHub(name: string): MemoizedSelector<object, HubEntry | undefined> {
  return createSelector(selectHubs, (hubs) => hubs.find((hub) => hub.name === name));
}

/** Whether there is a hub, and every hub is connected. */
export const selectAllConnected: MemoizedSelector<object, boolean> = createSelector(
  selectHubs,
  (hubs) => hubs.length > 0 && hubs.every((hub) => hub.status === "connected"),
);
