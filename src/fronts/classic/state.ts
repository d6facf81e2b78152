import { localError } from "../../contract/errors.js";
import type { Call } from "../../hub/types.js";
import { stringify } from "../../protocol/json.js";
import { objectOf } from "../../protocol/json-text.js";

/** In characters of JSON, as in classic SignalR. */
export const MAX_STATE_LENGTH = 4096;
/** Ties a handler's `call` to the message that made it. */
export const CALL_HEADER = "classic-call";

/** The state that came with one call, and what its handler made of it. */
export class CallState {
  readonly text: string;
  #values: Record<string, unknown> | undefined;

  constructor(text = "{}") {
    this.text = text;
  }

  get values(): Record<string, unknown> {
    this.#values ??= Object.setPrototypeOf(JSON.parse(this.text), null) as Record<string, unknown>;
    return this.#values;
  }

  /** The keys that changed, as JSON. A client only merges, so one that was deleted becomes null. */
  changes(): string | undefined {
    const now = this.#values;
    if (!now) return undefined;
    // The client sends its whole state with each call, so an oversized state would get all its later calls refused.
    if (stringify(now).length > MAX_STATE_LENGTH)
      throw localError("LIMIT_EXCEEDED", `Caller state is limited to ${MAX_STATE_LENGTH} characters of JSON.`);
    const before = new CallState(this.text).values;
    const changed = Object.keys({ ...before, ...now })
      .map((key) => [key, stringify(now[key] ?? null)] as const)
      .filter(([key, text]) => text !== stringify(before[key] ?? null));
    return changed.length > 0 ? objectOf(Object.fromEntries(changed)) : undefined;
  }
}

/** For each classic client, keyed by its `connection.data`: a function that finds the state of an unanswered call. */
export const stateFinders = new WeakMap<object, (hub: string, id: string) => CallState | undefined>();

/**
 * The `state` of the hub proxy that made this call. Changes reach the client with the call's result. The client can
 * put anything in it, so check it as you would an argument. It is `undefined` in hooks and for other kinds of client.
 *
 * @example
 * const room = callerState<{ room: string }>(call)?.room;
 */
export function callerState<State extends object = Record<string, unknown>>(
  call: Pick<Call, "connection" | "headers" | "hubName">,
): Partial<State> | undefined {
  const find = stateFinders.get(call.connection.data);
  return find?.(call.hubName, call.headers[CALL_HEADER] ?? "")?.values as Partial<State> | undefined;
}
