import type { Contract } from "../../contract/contract.js";
import { type DynamicContract, isDynamic } from "../../contract/dynamic.js";
import { localError } from "../../contract/errors.js";
import { noResult } from "../../protocol/failure.js";
import { ANY_NAME, type Listener } from "../connection/channel.js";
import type { Connection } from "../connection/connection.js";
import type { ClientControl } from "../connection/state.js";
import type { ConnectionOptions } from "../options.js";
import { overNetwork, typedClient, withControl } from "./connect.js";
import { type DynamicClient, type DynamicOptions, hasPrefix, untypedClient } from "./dynamic.js";
import { Module } from "./module.js";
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

function modulesOn(connection: Connection): Pick<Modules, "use"> {
  const inUse = new Set<string>();
  const listenToRest = catchAlls(connection);
  const use = (contract: Contract, options: ContractOptions<Contract> & DynamicHook = {}): ClientControl => {
    const { name } = contract;
    if (connection.isClosed) throw localError("CLOSED", "The connection is closed. Call connectModules again.");
    if (inUse.has(name))
      throw localError("INVALID_ARGUMENT", `${name} is already in use. Share its client, or close it.`);
    const prefix = `${name}_`;
    const module = new Module(
      connection,
      (listener) => listenToRest(prefix, listener),
      () => (inUse.delete(name) && inUse.size === 0 ? connection.close() : undefined),
    );
    try {
      const client = isDynamic(contract)
        ? untypedClient(prefix, module, options)
        : typedClient(contract, prefix, module, options);
      inUse.add(name);
      return withControl(client, module);
    } catch (error) {
      // Some of its handlers are in place by now, and nobody has a client to remove them with.
      void module.close();
      throw error;
    }
  };
  return { use: use as Modules["use"] };
}

/** A connection has one catch-all, which its dynamic modules share. As on the server, the longest prefix wins. */
function catchAlls(connection: Connection): (prefix: string, listener: Listener) => () => void {
  const listeners = new Map<string, Listener>();
  let stop: (() => void) | undefined;
  const receive: Listener["receive"] = (args, exact, wantsAnswer, target) => {
    const [match] = [...listeners]
      .filter(([prefix]) => hasPrefix(target, prefix))
      .sort(([a], [b]) => b.length - a.length);
    if (!match && wantsAnswer) throw noResult(target);
    return match?.[1].receive(args, exact, wantsAnswer, target);
  };
  return (prefix, listener) => {
    listeners.set(prefix, listener);
    stop = connection.listen(ANY_NAME, { receive });
    return () => listeners.delete(prefix) && listeners.size === 0 && stop?.();
  };
}
