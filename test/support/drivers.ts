import * as signalr11 from "@microsoft/signalr";
import { MessagePackHubProtocol } from "@microsoft/signalr-protocol-msgpack";
import type { Contract } from "hubwire";
import { connect, type TransportName } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import * as signalr10 from "signalr-10";
import { AsyncQueue, deferred } from "./async.js";

export interface Pair {
  transport: TransportName;
  protocol: "json" | "messagepack";
}

export const PAIRS: Pair[] = [
  { transport: "WebSockets", protocol: "json" },
  { transport: "WebSockets", protocol: "messagepack" },
  { transport: "ServerSentEvents", protocol: "json" },
  { transport: "LongPolling", protocol: "json" },
  { transport: "LongPolling", protocol: "messagepack" },
];

export interface OpenOptions extends Pair {
  /** Stock clients need only its names. */
  contract: Contract;
  /** One for each client member, in place before the client starts. */
  handlers: Record<string, (...args: any[]) => unknown>;
  skipNegotiation?: boolean;
  statefulReconnect?: boolean;
}

/** One client, behind an interface that all clients can offer. An argument that is an async iterable is an upload. */
export interface Client {
  invoke(name: string, ...args: unknown[]): Promise<any>;
  send(name: string, ...args: unknown[]): Promise<void>;
  /** Ending the iteration cancels the stream. */
  stream(name: string, ...args: unknown[]): AsyncIterableIterator<any>;
  /** Resolves, with the error if there was one, once the client has given its connection up. */
  closed: Promise<Error | undefined>;
  close(): Promise<void>;
}

export interface Driver {
  name: string;
  /** When one upload of a call ends, this client fails those that still have items to send. */
  uploadsEndTogether?: boolean;
  /** Resolves once connected. The client does not connect a second time. */
  open(url: string, options: OpenOptions): Promise<Client>;
}

/** Drives Hubwire's own client, of this version or another. */
export const ownDriver = (name: string, version = { connect, messagePack }): Driver => ({
  name,
  async open(url, { contract, handlers, transport, protocol, skipNegotiation, statefulReconnect }) {
    const hub: any = version.connect(contract, url, {
      handlers,
      skipNegotiation,
      statefulReconnect,
      transports: [transport],
      protocol: protocol === "json" ? undefined : version.messagePack,
      messagePackCase: "pascal",
      retry: [],
      logger: { debug() {}, warn() {}, error() {} },
    });
    const closed = deferred<Error | undefined>();
    hub.watch((state) => state.status === "closed" && closed.resolve(state.error));
    await hub.start();
    const call = (name, ...args) => hub.server[name](...args);
    return { invoke: call, send: call, stream: call, closed: closed.promise, close: () => hub.close() };
  },
});

/**
 * The stock client sends upload items, completions and cancels without looking at the outcome, so one that is still
 * queued when the connection ends is an unhandled rejection, against any server.
 */
export function observeOwnSends(connection: any): void {
  const { StreamItem, Completion, CancelInvocation } = signalr11.MessageType;
  const send = connection._sendWithProtocol.bind(connection);
  connection._sendWithProtocol = (message) =>
    [StreamItem, Completion, CancelInvocation].includes(message.type) ? send(message).catch(() => {}) : send(message);
  // It also throws where nothing can catch it when its first poll is refused, after which `start` fails as it should.
  const http = connection.connection;
  const stop = http._stopConnection.bind(http);
  http._stopConnection = (error) => http._connectionState === "Connecting" || stop(error);
}

function stock(name: string, signalr: typeof signalr11): Driver {
  /** Uploads start once the call has subscribed to them, which it does before it returns. */
  const withUploads = <T>(args: unknown[], call: (args: unknown[]) => T): T =>
    call(
      args.map((arg: any) => {
        if (!arg?.[Symbol.asyncIterator]) return arg;
        const subject = new signalr.Subject();
        queueMicrotask(async () => {
          try {
            for await (const item of arg) subject.next(item);
            subject.complete();
          } catch (error) {
            subject.error(error);
          }
        });
        return subject;
      }),
    );
  return {
    name,
    async open(url, { handlers, transport, protocol, skipNegotiation, statefulReconnect }) {
      const builder = new signalr.HubConnectionBuilder()
        .withUrl(url, { transport: signalr.HttpTransportType[transport], skipNegotiation })
        .configureLogging(signalr.LogLevel.None);
      if (protocol === "messagepack") builder.withHubProtocol(new MessagePackHubProtocol());
      if (statefulReconnect) builder.withStatefulReconnect();
      const connection = builder.build();
      observeOwnSends(connection);
      const closed = deferred<Error | undefined>();
      connection.onclose(closed.resolve);
      for (const [event, handler] of Object.entries(handlers)) connection.on(event, handler);
      await connection.start();
      return {
        invoke: (method, ...args) => withUploads(args, (sent) => connection.invoke(method, ...sent)),
        send: (method, ...args) => withUploads(args, (sent) => connection.send(method, ...sent)),
        stream(method, ...args) {
          const items = new AsyncQueue();
          const subscription = withUploads(args, (sent) => connection.stream(method, ...sent)).subscribe({
            next: (item) => items.put(item),
            error: (error) => items.end(error),
            complete: () => items.end(),
          });
          items.onReturn = () => subscription.dispose();
          return items;
        },
        closed: closed.promise,
        close: () => connection.stop(),
      };
    },
  };
}

export const drivers = {
  ours: ownDriver("Hubwire"),
  stock10: stock("@microsoft/signalr 10", signalr10 as any),
  stock11: stock("@microsoft/signalr 11", signalr11),
};
