import { createActionGroup, props } from "@ngrx/store";
import { toError } from "../../contract/errors.js";

/** An error, as plain data. */
export interface HubFailure {
  readonly code: string;
  readonly message: string;
}

export function toFailure(thrown: unknown): HubFailure {
  const { code, message } = toError(thrown) as Error & { code?: unknown };
  return { code: typeof code === "string" ? code : "HUB_ERROR", message };
}

/** Dispatch `create`, `start` and `stop`. The others report what happened. A hub's `name` is its contract's. */
export const hubActions = createActionGroup({
  source: "Hubwire",
  events: {
    create: props<{ name: string }>(),
    start: props<{ name: string }>(),
    stop: props<{ name: string }>(),
    stopped: props<{ name: string }>(),
    connecting: props<{ name: string }>(),
    connected: props<{ name: string; connectionId: string | null }>(),
    reconnecting: props<{ name: string }>(),
    closed: props<{ name: string }>(),
    error: props<{ name: string; error: HubFailure }>(),
    notFound: props<{ name: string; message: string }>(),
    removed: props<{ name: string }>(),
  },
});
