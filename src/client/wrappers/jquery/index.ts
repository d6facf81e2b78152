import type { Contract } from "../../../contract/contract.js";
import { localError } from "../../../contract/errors.js";
import { checkOption } from "../../../contract/option-checks.js";
import type { TransportName } from "../../../protocol/negotiation.js";
import { type ConnectionOptions, withDefaults } from "../../options.js";
import type { HubClient } from "../../typed/types.js";
import type { ClientAdapter } from "../shared/adapter.js";
import { forJson } from "../shared/values.js";
import { type WrapOptions as ForeignOptions, wrapAdapter } from "../shared/wrap.js";
import { jqueryCall } from "./calls.js";
import { reconnectorOf, type Wrapper } from "./reconnector.js";
import { DISCONNECTED, type JQueryConnection, type JQueryStartOptions } from "./types.js";

export type { JQueryConnection, JQueryStartOptions };

/** The options of `wrap`. `start` and `retry` apply to the whole connection, and the last that is given wins. */
export interface WrapOptions<C extends Contract = Contract>
  extends Omit<ForeignOptions<C>, "messagePackCase">,
    Pick<ConnectionOptions, "retry"> {
  /** Passed to the connection's `start` each time that the wrapper starts it. */
  readonly start?: JQueryStartOptions | undefined;
}

const TRANSPORTS: Record<string, TransportName> = { webSockets: "WebSockets", longPolling: "LongPolling" };

/**
 * Makes a typed client of the hub with the contract's name, on a connection of the classic jQuery client. Calls wait
 * until the connection is started. From then on, the wrapper restarts it whenever the jQuery client gives up.
 *
 * @example
 * const hub = wrap(chat, $.hubConnection("/signalr"));
 * await hub.start();
 */
export function wrap<C extends Contract>(
  contract: C,
  connection: JQueryConnection,
  options: NoInfer<WrapOptions<C>> = {},
): HubClient<C> {
  const { start, retry, ...rest } = options;
  check(contract, connection, start);
  const { logger } = withDefaults({ retry, logger: rest.logger });
  const reconnector = reconnectorOf(connection);
  const proxy = connection.createHubProxy(contract.name);
  let wrapper: Wrapper;
  const adapter: ClientAdapter = {
    get status() {
      return wrapper.stopped ? "stopped" : reconnector.status;
    },
    describe: () => ({
      connectionId: connection.id,
      transport: TRANSPORTS[connection.transport?.name ?? ""] ?? "ServerSentEvents",
    }),
    observe(events) {
      // The jQuery client subscribes to a hub only if it has a handler, and groups work only in a subscribed hub.
      proxy.on("hubwire", () => {});
      reconnector.startOptions = start ?? reconnector.startOptions;
      reconnector.retry = retry ?? reconnector.retry;
      wrapper = { events, logger, stopped: false };
      reconnector.wrappers.add(wrapper);
    },
    release: () => void reconnector.wrappers.delete(wrapper),
    start: async () => reconnector.start(wrapper),
    stop: async () => reconnector.stop(wrapper),
    call(call, observer) {
      jqueryCall(connection, proxy, call, observer);
      return () => {};
    },
    listen(name, receive) {
      const handler = (...args: unknown[]): void => {
        if (wrapper.stopped || !reconnector.wrappers.has(wrapper)) return;
        receive(...args).catch((err: unknown) => logger.error({ err }, `Handling '${name}' failed.`));
      };
      proxy.on(name, handler);
      return () => void proxy.off(name, handler);
    },
    encode: forJson,
  };
  return wrapAdapter(contract, adapter, rest, ["start", "retry"]);
}

function check({ name, client }: Contract, connection: JQueryConnection, start: unknown): void {
  if (typeof connection?.createHubProxy !== "function") {
    throw localError("INVALID_ARGUMENT", "wrap needs a hub connection: $.connection.hub, or $.hubConnection(url).");
  }
  const example = '{ transport: "webSockets" }';
  checkOption(
    start === undefined || typeof start === "object",
    "start",
    `the options of the connection, like ${example}`,
  );
  const isListed = connection.data?.includes(JSON.stringify(name.toLowerCase()));
  if (connection.state !== DISCONNECTED && !isListed && Object.keys(client ?? {}).length > 0) {
    const cause = `The connection was started without the ${name} hub, so its events would never arrive.`;
    throw localError("INVALID_ARGUMENT", `${cause} Wrap every contract before starting it.`);
  }
}
