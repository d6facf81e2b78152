import type { Contract } from "../../contract/contract.js";
import { isDynamic } from "../../contract/dynamic.js";
import { localError } from "../../contract/errors.js";
import type { Channel } from "../connection/channel.js";
import { Connection } from "../connection/connection.js";
import type { ClientControl } from "../connection/state.js";
import { type ConnectionOptions, withDefaults } from "../options.js";
import { dialer } from "../transports/negotiate.js";
import { listenTo } from "./handlers.js";
import { serverProxy } from "./proxy.js";
import type { ContractOptions, HubClient, TypedHub } from "./types.js";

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

/** Builds a client on a new connection, and starts that only once the client is ready to hear from it. */
export function overNetwork<Client>(
  url: string | URL,
  options: ConnectionOptions,
  build: (connection: Connection) => Client,
): Client & ClientControl {
  const settings = withDefaults(options);
  const connection = new Connection(dialer(url, settings), settings);
  const client = withControl(build(connection), connection);
  // A failure shows in the state, in the log and in every call.
  if (settings.autoStart) connection.start().catch(() => {});
  return client;
}

export function withControl<Client>(client: Client, control: ClientControl): Client & ClientControl {
  return {
    ...client,
    get state() {
      return control.state;
    },
    watch: (listener) => control.watch(listener),
    start: () => control.start(),
    stop: () => control.stop(),
    close: () => control.close(),
  };
}

/** What the typed layer needs besides a channel. */
export type Host = Channel & Pick<Connection, "settings" | "greet" | "watch">;

export function typedClient<C extends Contract>(
  contract: C,
  prefix: string,
  host: Host,
  options: ContractOptions<C>,
): TypedHub<C> {
  const { settings } = host;
  const on = listenTo(contract, prefix, host, settings, options.handlers);
  const over = (channel: Channel): TypedHub<C> => ({ on, server: serverProxy(contract, prefix, channel, host) });
  if (options.onConnected) host.greet((channel) => options.onConnected?.(over(channel)));
  return over(host);
}
