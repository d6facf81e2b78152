import type { Contract } from "../../contract/contract.js";
import { isDynamic } from "../../contract/dynamic.js";
import { localError } from "../../contract/errors.js";
import type { ClientConnection } from "../connection/client-connection.js";
import { Connection } from "../connection/connection.js";
import type { ClientControl } from "../connection/state.js";
import { type ConnectionOptions, withDefaults } from "../options.js";
import { negotiator } from "../transports/negotiate.js";
import { listenTo } from "./handlers.js";
import { serverProxy } from "./proxy.js";
import type { ContractOptions, HubClient } from "./types.js";

/** The options of `connect`. */
export interface ClientOptions<C extends Contract = Contract> extends ConnectionOptions, ContractOptions<C> {}

/**
 * Makes a typed client of a hub. It starts at once and keeps trying, and calls wait for the connection.
 *
 * @example
 * const hub = connect(chat, "/chat", { handlers: { message: show } });
 * await hub.server.say("lobby", "Hello");
 */
export function connect<C extends Contract>(
  contract: C,
  url: string | URL,
  options: NoInfer<ClientOptions<C>> = {},
): HubClient<C> {
  if (isDynamic(contract)) throw localError("INVALID_CONTRACT", `${contract.name} is dynamic. Use connectDynamic.`);
  return overNetwork(url, options, (connection) => typedClient(contract, "", connection, options));
}

/** Builds a client on a new connection, which starts only once the client's handlers are in place. */
export function overNetwork<Client>(url: string | URL, options: ConnectionOptions, build: (on: Connection) => Client) {
  const settings = withDefaults(options);
  const connection = new Connection(negotiator(url, settings), settings);
  const client = build(connection);
  // A failure shows in the state, in the log and in every call.
  if (settings.autoStart) connection.start().catch(() => {});
  return client;
}

/** Adds the members of `ClientControl`, as functions that can be passed around without their object. */
export function withControl<Client>(client: Client, control: ClientControl): Client & ClientControl {
  return {
    ...client,
    get state() {
      return control.state;
    },
    watch: (listener) => control.watch(listener),
    onMissedEvents: (listener) => control.onMissedEvents(listener),
    start: () => control.start(),
    stop: () => control.stop(),
    close: () => control.close(),
  };
}

/** `prefix` goes before every name on the wire. A mistake in the arguments throws before the connection is touched. */
export function typedClient<C extends Contract>(
  contract: C,
  prefix: string,
  connection: ClientConnection,
  options: ContractOptions<C>,
): HubClient<C> {
  const server = serverProxy(contract, prefix, connection, connection.call);
  const on = listenTo(contract, prefix, connection, options.handlers);
  if (options.onConnected) {
    connection.addConnectedHook((send) =>
      options.onConnected?.({ on, server: serverProxy(contract, prefix, connection, send) }),
    );
  }
  return withControl({ on, server }, connection);
}
