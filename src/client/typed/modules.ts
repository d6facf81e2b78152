import type { Contract } from "../../contract/contract.js";
import { type DynamicContract, isDynamic } from "../../contract/dynamic.js";
import { localError } from "../../contract/errors.js";
import type { Connection } from "../connection/connection.js";
import type { ClientControl } from "../connection/state.js";
import type { ConnectionOptions } from "../options.js";
import { overNetwork, typedClient, withControl } from "./connect.js";
import { type DynamicClient, type DynamicOptions, untypedClient } from "./dynamic.js";
import { ModuleConnection } from "./module-connection.js";
import type { ContractOptions, HubClient } from "./types.js";

type DynamicHook = Pick<DynamicOptions, "onConnected">;

/** One connection to a path that serves several hubs as modules. */
export interface Modules extends ClientControl {
  /** Makes the untyped client of a dynamic module. */
  use(contract: DynamicContract, options?: DynamicHook): DynamicClient;
  /**
   * Makes the typed client of one module. Its `close` removes its handlers and ends its calls, and the last one to
   * close also closes the connection. Its `start` and `stop` act on the whole connection.
   * @example await modules.use(chat).server.join("lobby");
   */
  use<C extends Contract>(contract: C, options?: NoInfer<ContractOptions<C>>): HubClient<C>;
}

/**
 * Connects to a path that was mapped with a list of hubs. Their clients share the one connection.
 *
 * @example
 * const modules = connectModules("/app");
 */
export function connectModules(url: string | URL, options: ConnectionOptions = {}): Modules {
  if ("handlers" in options || "onConnected" in options)
    throw localError("INVALID_OPTION", "Give handlers and onConnected to use(contract, options).");
  return overNetwork(url, options, modulesOn);
}

function modulesOn(connection: Connection): Modules {
  const inUse = new Set<string>();
  const use = (contract: Contract, options: ContractOptions<Contract> & DynamicHook = {}): ClientControl => {
    const { name } = contract;
    if (connection.isClosed) throw localError("CLOSED", "The connection is closed. Call connectModules again.");
    if (inUse.has(name))
      throw localError("INVALID_ARGUMENT", `${name} is already in use. Share its client, or close it.`);
    const module = new ModuleConnection(
      name,
      connection,
      () => inUse.delete(name) && inUse.size === 0 && connection.close(),
    );
    const client = isDynamic(contract)
      ? untypedClient(`${name}_`, module, options)
      : typedClient(contract, `${name}_`, module, options);
    inUse.add(name);
    return client;
  };
  return withControl({ use: use as Modules["use"] }, connection);
}
