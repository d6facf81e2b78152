import type { Contract } from "../../../contract/contract.js";
import { localError } from "../../../contract/errors.js";
import type { TransportName } from "../../../protocol/negotiation.js";
import { type ConnectionOptions, withDefaults } from "../../options.js";
import type { HubClient } from "../../typed/types.js";
import type { Foreign } from "../shared/foreign.js";
import { forJson } from "../shared/values.js";
import { type WrapOptions as ForeignOptions, wrapForeign } from "../shared/wrap.js";
import { jqueryCall } from "./calls.js";
import { keeperOf, type Seat } from "./keeper.js";
import { DISCONNECTED, type JQueryConnection, type JQueryStartOptions } from "./types.js";

export type { JQueryConnection, JQueryStartOptions };

/** The options of `wrap`. `start` and `retry` hold for the whole connection, and the last that is given wins. */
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
  const keeper = keeperOf(connection);
  const proxy = connection.createHubProxy(contract.name);
  let seat: Seat;
  const foreign: Foreign = {
    get status() {
      return seat.stopped ? "stopped" : keeper.status;
    },
    describe: () => ({
      connectionId: connection.id,
      transport: TRANSPORTS[connection.transport?.name ?? ""] ?? "ServerSentEvents",
    }),
    observe(events) {
      // The client names a hub to the server only if it has a handler, and a hub that is not named has no groups.
      proxy.on("hubwire", () => {});
      keeper.startOptions = start ?? keeper.startOptions;
      keeper.retry = retry ?? keeper.retry;
      seat = { events, logger, stopped: false };
      keeper.seats.add(seat);
    },
    release: () => void keeper.seats.delete(seat),
    start: async () => keeper.start(seat),
    stop: async () => keeper.stop(seat),
    call(request, observer) {
      jqueryCall(connection, proxy, request, observer);
      return () => {};
    },
    listen(name, receive) {
      const handler = (...args: unknown[]): void => {
        if (seat.stopped || !keeper.seats.has(seat)) return;
        receive(...args).catch((err: unknown) => logger.error({ err }, `Handling '${name}' failed.`));
      };
      proxy.on(name, handler);
      return () => void proxy.off(name, handler);
    },
    encode: forJson,
  };
  return wrapForeign(contract, foreign, rest, ["start", "retry"]);
}

function check({ name, client }: Contract, connection: JQueryConnection, start: unknown): void {
  if (typeof connection?.createHubProxy !== "function") {
    throw localError("INVALID_ARGUMENT", "wrap needs a hub connection: $.connection.hub, or $.hubConnection(url).");
  }
  if (start !== undefined && typeof start !== "object") {
    throw localError(
      "INVALID_OPTION",
      'start must be the options of the connection, like { transport: "webSockets" }.',
    );
  }
  const isListed = connection.data?.includes(JSON.stringify(name.toLowerCase()));
  if (connection.state !== DISCONNECTED && !isListed && Object.keys(client ?? {}).length > 0) {
    const cause = `The connection was started without the ${name} hub, so its events would never arrive.`;
    throw localError("INVALID_ARGUMENT", `${cause} Wrap every contract before starting it.`);
  }
}
