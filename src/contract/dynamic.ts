import { type Contract, contract } from "./contract.js";
import type { Event, Method } from "./members.js";
import { type Schema, typed } from "./schema.js";

/** Marks a member that matches every name. The name is its first argument, and the rest are not checked. */
export interface AnyName {
  readonly anyName: true;
}

/** The contract of a hub whose methods are not known in advance. */
export type DynamicContract = Contract<
  { readonly receive: Method<[], Schema> & AnyName },
  { readonly send: Event<[]> & AnyName; readonly invoke: Method<[], Schema> & AnyName }
>;

export function isDynamic({ server }: Contract): boolean {
  return "anyName" in (server.receive ?? {});
}

/**
 * Makes the contract of a hub whose methods are not known in advance. Its one handler, `receive`, takes every call, and
 * its targets have `send(name, ...args)` and `invoke(name, ...args)`.
 *
 * @example
 * implement(dynamic("Echo"), { receive: (call, name, ...args) => call.clients.all.send(name, ...args) });
 */
export function dynamic(name: string): DynamicContract {
  const answered = { kind: "method", returns: typed(), anyName: true } as const;
  return contract(name, {
    server: { receive: answered },
    client: { send: { kind: "event", anyName: true }, invoke: answered },
  } as const);
}
