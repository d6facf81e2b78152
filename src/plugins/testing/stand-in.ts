import { type Contract, membersOf } from "../../contract/contract.js";
import { publicError } from "../../contract/errors.js";
import type { Settled } from "../../contract/type-display.js";
import { findHandler, type Handlers, type Hub, type HubOptions, implement } from "../../hub/implement.js";
import type { SomeOf } from "../../util/some-of.js";

/**
 * A hub with only the handlers that a test needs. A call to any other fails, and says which one to add.
 *
 * @example
 * const hub = testHub(standIn(chat, { search: () => [] }));
 */
export function standIn<C extends Contract>(
  contract: C,
  handlers: Settled<SomeOf<Handlers<C>>, C> = {},
  options: Settled<HubOptions<C>, C> = {},
): Hub<C> {
  const complete = membersOf(contract, "server").map(({ key }) => {
    const missing = (): never => {
      throw publicError("NOT_IMPLEMENTED", `The stand-in for ${contract.name} has no handler for '${key}'. Add one.`);
    };
    return [key, findHandler(handlers, key)?.bind(handlers) ?? missing];
  });
  return implement(contract, Object.fromEntries(complete), options);
}
