import { contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { CallOptions } from "../../contract/infer.js";
import type { ServerMember } from "../../contract/members.js";
import { typed, upload } from "../../contract/schema.js";
import { noResult } from "../../protocol/failure.js";
import type { ClientConnection, SendCall } from "../connection/client-connection.js";
import type { ClientControl } from "../connection/state.js";
import type { ConnectionOptions } from "../options.js";
import { overNetwork, withControl } from "./connect.js";
import { checkHandler } from "./handlers.js";
import { serverProxy } from "./proxy.js";

/**
 * Calls by name. An async iterable or a web stream among the arguments is an upload,
 * and a last argument of `{ signal }` is the call's options.
 */
export interface DynamicCalls {
  /**
   * Calls a method, and resolves with its result.
   * @example const sum = await dynamicHub.invoke<number>("Add", 1, 2);
   */
  invoke<Result = unknown>(name: string, ...args: unknown[]): Promise<Result>;
  /**
   * Calls a method and asks for no answer.
   * @example await dynamicHub.send("Typing", "lobby");
   */
  send(name: string, ...args: unknown[]): Promise<void>;
  /**
   * Calls a method that streams. Leaving the loop cancels it.
   * @example for await (const n of dynamicHub.stream<number>("Count", 10)) show(n);
   */
  stream<Item = unknown>(name: string, ...args: unknown[]): AsyncIterableIterator<Item>;
}

/** The untyped side of a client. */
interface Untyped extends DynamicCalls {
  /**
   * Adds a handler, and returns a function that removes it. Names match in any case. If the server wants a result, the
   * newest handler gives it.
   * @example dynamicHub.on("Message", (text: string) => show(text));
   */
  on<Args extends unknown[] = unknown[]>(name: string, handler: (...args: Args) => unknown): () => void;
  /**
   * Gets every event, whether or not it has a handler of its own.
   * @example dynamicHub.onAny((name, ...args) => show(name, args));
   */
  onAny(handler: (name: string, ...args: unknown[]) => unknown): () => void;
}

/** A client with no contract. Nothing that it sends or receives is checked. */
export interface DynamicClient extends Untyped, ClientControl {}

/** The options of `connectDynamic`. */
export interface DynamicOptions extends ConnectionOptions {
  /** As for `connect`. */
  readonly onConnected?: ((hub: DynamicCalls) => unknown) | undefined;
}

const RESULT_FIELDS = { method: { returns: typed() }, stream: { yields: typed() }, event: {} };

type Handler = (name: string, args: readonly unknown[]) => unknown;

/**
 * Connects to any hub, typed or dynamic, Hubwire's or ASP.NET Core's, without a contract.
 *
 * @example
 * const sum = await connectDynamic("/math").invoke<number>("Add", 1, 2);
 */
export function connectDynamic(url: string | URL, options: DynamicOptions = {}): DynamicClient {
  return overNetwork(url, options, (connection) => untypedClient("", connection, options));
}

export function untypedClient(prefix: string, connection: ClientConnection, options: DynamicOptions): DynamicClient {
  // A handler with no `only` is from `onAny`.
  const handlers = new Set<{ readonly only?: string; readonly run: Handler }>();
  const add = (given: unknown, run: Handler, only?: string): (() => void) => {
    checkHandler(given, "A handler");
    const handler = { run, only };
    handlers.add(handler);
    return () => void handlers.delete(handler);
  };
  connection.listen(prefix, {
    isPrefix: true,
    receive(args, _exact, wantsAnswer, target) {
      const name = target.slice(prefix.length);
      const matching = [...handlers].filter(({ only }) => (only ? only === name.toLowerCase() : !wantsAnswer));
      if (wantsAnswer && matching.length === 0) throw noResult(name);
      if (wantsAnswer) return matching.at(-1)?.run(name, args);
      return Promise.all(matching.map(async ({ run }) => run(name, args)));
    },
  });
  if (options.onConnected)
    connection.addConnectedHook((send) => options.onConnected?.(dynamicCalls(prefix, connection, send)));
  const client: Untyped = {
    ...dynamicCalls(prefix, connection, connection.call),
    on: (name, handler) => add(handler, (_name, args) => handler(...(args as never)), checkName(name).toLowerCase()),
    onAny: (handler) => add(handler, (name, args) => handler(name, ...args)),
  };
  return withControl(client, connection);
}

function checkName(name: string): string {
  if (typeof name === "string" && name !== "") return name;
  throw localError("INVALID_ARGUMENT", "The first argument must be the name of a method or an event.");
}

/** Describes each call as a contract of one member, so that it behaves in every way as a typed call does. */
function dynamicCalls(prefix: string, connection: ClientConnection, send: SendCall): DynamicCalls {
  const calling =
    (kind: "method" | "event" | "stream") =>
    (wireName: string, ...given: unknown[]): never => {
      const hasOptions = (given.at(-1) as CallOptions | undefined)?.signal instanceof AbortSignal;
      const args = given
        .slice(0, hasOptions ? -1 : undefined)
        .map((arg) => (isUpload(arg) ? upload(typed()) : typed()));
      const call = { kind, wireName: checkName(wireName), args, ...RESULT_FIELDS[kind] } as ServerMember;
      const proxy = serverProxy(contract("Dynamic", { server: { [`(${wireName})`]: call } }), prefix, connection, send);
      return (Object.values(proxy)[0] as (...args: unknown[]) => never)(...given);
    };
  return { invoke: calling("method"), send: calling("event"), stream: calling("stream") };
}

function isUpload(arg: unknown): boolean {
  return typeof arg === "object" && arg !== null && (Symbol.asyncIterator in arg || arg instanceof ReadableStream);
}
