import type { Contract } from "../../../contract/contract.js";
import { isDynamic } from "../../../contract/dynamic.js";
import { localError } from "../../../contract/errors.js";
import { type ConnectionOptions, withDefaults } from "../../options.js";
import { typedClient } from "../../typed/connect.js";
import type { ContractOptions, HubClient } from "../../typed/types.js";
import type { ClientAdapter } from "./adapter.js";
import { WrappedConnection } from "./wrapped-connection.js";

const SETTINGS = [
  "messagePackCase",
  "logger",
  "connectTimeoutMs",
  "waitTimeoutMs",
  "maxWaitingCalls",
  "maxBufferedItems",
] as const;
const OPTIONS: readonly string[] = ["handlers", "onConnected", ...SETTINGS];

/** The options of `wrap`. How to connect is up to the connection that is wrapped. */
export interface WrapOptions<C extends Contract = Contract>
  extends Pick<ConnectionOptions, (typeof SETTINGS)[number]>,
    ContractOptions<C> {}

/** Puts the typed layer on another library's connection. `own` names further options, for the error message. */
export function wrapAdapter<C extends Contract>(
  contract: C,
  adapter: ClientAdapter,
  options: WrapOptions<C>,
  own: readonly string[] = [],
): HubClient<C> {
  if (isDynamic(contract)) throw localError("INVALID_CONTRACT", `${contract.name} is dynamic. Use connectDynamic.`);
  for (const name of Object.keys(options).filter((name) => !OPTIONS.includes(name))) {
    const known = [...OPTIONS, ...own].join(", ");
    throw localError("INVALID_OPTION", `There is no option '${name}'. A wrapper takes ${known}.`);
  }
  const connection = new WrappedConnection(adapter, withDefaults(options));
  const client = typedClient(contract, "", connection, options);
  connection.attach();
  return client;
}
