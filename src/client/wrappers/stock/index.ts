import type { Contract } from "../../../contract/contract.js";
import { localError } from "../../../contract/errors.js";
import type { TransportName } from "../../../protocol/negotiation.js";
import type { HubClient } from "../../typed/types.js";
import { type ClientAdapter, lostError } from "../shared/adapter.js";
import { forJson, forMessagePack } from "../shared/values.js";
import { type WrapOptions, wrapAdapter } from "../shared/wrap.js";
import { type StockCalls, stockCall } from "./calls.js";

export type { WrapOptions };

/** What `wrap` needs of a `HubConnection` from `@microsoft/signalr`. */
export interface StockConnection extends StockCalls {
  readonly state: string;
  readonly connectionId: string | null;
  start(): Promise<void>;
  stop(): Promise<void>;
  on(name: string, handler: (...args: unknown[]) => unknown): void;
  off(name: string, handler: (...args: unknown[]) => unknown): void;
  onclose(callback: (error?: Error) => void): void;
  onreconnecting(callback: (error?: Error) => void): void;
  onreconnected(callback: () => void): void;
}

const STATUSES: Record<string, ClientAdapter["status"]> = {
  Connecting: "connecting",
  Connected: "connected",
  Reconnecting: "reconnecting",
};

/**
 * Makes a typed client of a stock `HubConnection`. It does not start the connection, and calls wait until it is
 * started.
 *
 * @example
 * const hub = wrap(chat, new HubConnectionBuilder().withUrl("/chat").build());
 * await hub.start();
 */
export function wrap<C extends Contract>(
  contract: C,
  connection: StockConnection,
  options: NoInfer<WrapOptions<C>> = {},
): HubClient<C> {
  if (typeof connection?.onreconnected !== "function") {
    throw localError("INVALID_ARGUMENT", "wrap needs a HubConnection: what HubConnectionBuilder's build() returns.");
  }
  const encode = hasField(connection, (part) => part.name === "messagepack") ? forMessagePack : forJson;
  const adapter: ClientAdapter = {
    get status() {
      return STATUSES[connection.state] ?? "stopped";
    },
    describe: () => ({ connectionId: connection.connectionId ?? undefined, transport: transportOf(connection) }),
    observe({ down, changed }) {
      const lost = (cause?: Error): void => {
        const error = lostError(cause);
        down(
          adapter.status === "reconnecting"
            ? { status: "reconnecting", error, resuming: false }
            : { status: "closed", error },
        );
      };
      connection.onclose(lost);
      connection.onreconnecting(lost);
      connection.onreconnected(changed);
    },
    start: () => connection.start(),
    stop: () => connection.stop(),
    call: (call, observer) => stockCall(connection, encode, call, observer),
    listen(name, receive) {
      connection.on(name, receive);
      return () => connection.off(name, receive);
    },
    encode,
  };
  return wrapAdapter(contract, adapter, options);
}

/** The stock client keeps its protocol and transport private, under names that its minified build changes. */
function hasField(owner: object | undefined, test: (part: Record<string, unknown>) => boolean): boolean {
  return Object.values(owner ?? {}).some((part) => typeof part === "object" && part !== null && test(part));
}

function transportOf(stock: object): TransportName {
  const { connection } = stock as { connection?: { transport?: object; features?: { inherentKeepAlive?: boolean } } };
  if (connection?.features?.inherentKeepAlive) return "LongPolling";
  const isEventSource = (part: object): boolean => "readyState" in part && !("send" in part);
  return hasField(connection?.transport, isEventSource) ? "ServerSentEvents" : "WebSockets";
}
