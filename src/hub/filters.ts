import { localError } from "../contract/errors.js";
import type { Call, Disconnect } from "./types.js";

/** A call, as a filter sees it. */
export interface Invocation {
  /** The member's key in the contract. For a dynamic hub, the name that the client called. */
  readonly method: string;
  readonly kind: "method" | "event" | "stream";
  /** The arguments as the handler will get them. */
  readonly args: readonly unknown[];
}

/** Runs the filters further in, and then the handler or hook. */
export type Next = () => Promise<unknown>;

/** Code that runs around a hub's handlers and hooks. To refuse, throw instead of calling `next`. */
export interface Filter {
  /** Returns the call's result. For a stream, `next` settles when the stream has ended. */
  readonly onCall?: ((call: Call, invocation: Invocation, next: Next) => unknown) | undefined;
  /** The connection is let in only if `next` has succeeded by the time that this returns. */
  readonly onConnected?: ((call: Call, next: Next) => unknown) | undefined;
  readonly onDisconnected?: ((call: Call, disconnect: Disconnect, next: Next) => unknown) | undefined;
}

const STAGES = ["onCall", "onConnected", "onDisconnected"] as const;

/** For each stage, the filters that take part in it, outermost first. */
export type FilterChains = Readonly<Record<(typeof STAGES)[number], readonly Filter[]>>;

export function chainsOf(filters: readonly Filter[]): FilterChains {
  const at = (stage: keyof Filter): Filter[] => filters.filter((filter) => filter[stage]);
  return { onCall: at("onCall"), onConnected: at("onConnected"), onDisconnected: at("onDisconnected") };
}

export function checkFilters(filters: readonly Filter[]): void {
  const isFilter = (filter: Filter): boolean => STAGES.some((stage) => typeof filter?.[stage] === "function");
  if (Array.isArray(filters) && filters.every(isFilter)) return;
  throw localError("INVALID_OPTION", `filters must be a list of objects that have any of ${STAGES.join(", ")}.`);
}

/** Passes through each filter, by way of `enter`, to `inner`. */
export function runFilters(
  filters: readonly Filter[],
  enter: (filter: Filter, next: Next) => unknown,
  inner: () => unknown,
): Promise<unknown> {
  const from = async (index: number): Promise<unknown> => {
    const filter = filters[index];
    if (!filter) return inner();
    return enter(filter, () => {
      const rest = from(index + 1);
      // A filter that forgets to await this must not let a client's failing call end the process.
      rest.catch(() => {});
      return rest;
    });
  };
  return from(0);
}
