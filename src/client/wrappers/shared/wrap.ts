import { type Contract, membersOf } from "../../../contract/contract.js";
import { isDynamic } from "../../../contract/dynamic.js";
import { isPublic, localError } from "../../../contract/errors.js";
import type { Listener } from "../../connection/channel.js";
import { type ConnectionOptions, withDefaults } from "../../options.js";
import { type Host, typedClient, withControl } from "../../typed/connect.js";
import type { ContractOptions, HubClient } from "../../typed/types.js";
import { ForeignConnection } from "./connection.js";
import type { Foreign } from "./foreign.js";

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

/** Puts the typed layer on another library's connection. `own` names the options that the caller has taken out. */
export function wrapForeign<C extends Contract>(
  contract: C,
  foreign: Foreign,
  options: WrapOptions<C>,
  own: readonly string[] = [],
): HubClient<C> {
  if (isDynamic(contract)) throw localError("INVALID_CONTRACT", `${contract.name} is dynamic. Use connectDynamic.`);
  for (const name of Object.keys(options).filter((name) => !OPTIONS.includes(name))) {
    throw localError(
      "INVALID_OPTION",
      `There is no option '${name}'. A wrapper takes ${[...OPTIONS, ...own].join(", ")}.`,
    );
  }
  const settings = withDefaults(options);
  const connection = new ForeignConnection(foreign, settings);
  // Such a connection does not say whether the server wants an answer, so the contract has to.
  const methods = membersOf(contract, "client").filter(({ kind }) => kind === "method");

  const answer = async (name: string, listener: Listener, args: unknown[], wanted: boolean): Promise<unknown> => {
    try {
      const result = await listener.receive(args, undefined, wanted, name);
      return wanted ? foreign.encode(result ?? null, listener.layout) : undefined;
    } catch (err) {
      if (wanted && isPublic(err)) throw plainly(err.message || err.code);
      settings.logger.error({ err }, `Handling '${name}' failed.`);
      if (wanted) throw plainly("The client's handler failed.");
      return undefined;
    }
  };
  const listeners = new Map<string, Listener>();
  const host: Host = {
    settings,
    call: (request, observer) => connection.call(request, observer),
    watch: (listener) => connection.watch(listener),
    greet: (greeting) => connection.greet(greeting),
    listen(name, listener) {
      listeners.set(name, listener);
      return () => void listeners.delete(name);
    },
  };
  // Nothing is attached until this has passed, so a mistake in the options leaves the connection as it was.
  const client = withControl(typedClient(contract, "", host, options), connection);
  connection.attach(
    Array.from(listeners, ([name, listener]) => {
      const wanted = methods.some(({ wireName }) => wireName === name);
      return foreign.listen(name, (...args) => answer(name, listener, args, wanted));
    }),
  );
  return client;
}

/** An error that a library turns into just this text, with no "Error: " before it. */
function plainly(text: string): Error {
  return Object.assign(new Error(text), { toString: () => text });
}
