import type { IncomingHttpHeaders } from "../adapters/node/public-types.js";
import type { Contract } from "../contract/contract.js";
import type { CallOptions, ReceivedResult, SentArguments, WithOptions } from "../contract/infer.js";
import type { NotCallable, Spelled } from "../contract/type-display.js";
import type { Invocation, MessageHeaders } from "../protocol/messages.js";
import type { TransportName } from "../protocol/negotiation.js";

/**
 * An application states its own types here, once, and every handler sees them.
 *
 * ```ts
 * declare module "hubwire/server" {
 *   interface Register { user: { id: string; name: string }; data: { room?: string } }
 * }
 * ```
 */
// biome-ignore lint/suspicious/noEmptyInterface: applications add to it
export interface Register {}

/** What Hubwire reads of a user. */
export interface Identity {
  /** What `clients.user(id)` sends to. */
  readonly id: string;
  readonly roles?: readonly string[] | undefined;
  /** When the credentials end. The connection is closed then, unless the client has renewed them. */
  readonly expiresAt?: Date | undefined;
}

/** The application's type of user. */
export type User = Register extends { user: infer U } ? U & Identity : Identity;

/** The application's data on each connection. It starts out empty. */
export type ConnectionData = Register extends { data: infer D } ? Partial<D> : Record<string, unknown>;

/** Options for closing a connection. */
export interface CloseOptions {
  /** Whether the client should connect again. Default: no. */
  readonly allowReconnect?: boolean | undefined;
}

/** The connection that a call came on. */
export interface Connection {
  readonly id: string;
  /** `Http` for a stream that is read over plain HTTP. */
  readonly transport: TransportName | "Http";
  /** `json`, `messagepack`, over plain HTTP `ndjson`, or the name that a plug-in gives its own. */
  readonly protocol: string;
  /** The headers of the request that opened the transport. `query`, `cookies` and `remoteAddress` come from it too. */
  readonly headers: IncomingHttpHeaders;
  readonly query: URLSearchParams;
  readonly cookies: ReadonlyMap<string, string>;
  readonly remoteAddress: string | undefined;
  /** Lives as long as the connection, and is shared by all hubs on it. */
  readonly data: ConnectionData;
  /** Sends what is queued, then closes. The client is shown the reason. */
  close(reason?: string, options?: CloseOptions): void;
}

/** Why a connection ended. */
export type DisconnectReason = "closed" | "lost" | "timeout" | "kicked" | "slow" | "expired" | "error" | "shutdown";

/** What the disconnected hook is told. */
export interface Disconnect {
  readonly reason: DisconnectReason;
  /** The fault, the limit or the application's own reason, where there is one. */
  readonly error: Error | undefined;
  /** The groups that the connection was in. It has already left them. */
  readonly groups: readonly string[];
}

/** Passed after all arguments of a call to a client. */
export interface ClientCallOptions extends CallOptions {
  /** Replaces `clientResultTimeoutMs` for this call. */
  readonly timeoutMs?: number | undefined;
}

/** Any number of connections, which can be sent events. */
export type Audience<C extends Contract> = {
  readonly [K in keyof C["client"]]: C["client"][K]["kind"] extends "event"
    ? (...args: SentArguments<C["client"][K]>) => void
    : NotCallable<"Only one connection can be asked for a result: use caller or client(id)">;
} & Spelled;

/** One connection, which can also be asked for results. */
export type Recipient<C extends Contract> = {
  readonly [K in keyof C["client"]]: C["client"][K]["kind"] extends "event"
    ? (...args: SentArguments<C["client"][K]>) => void
    : (...args: WithOptions<C["client"][K], ClientCallOptions>) => Promise<ReceivedResult<C["client"][K]>>;
} & Spelled;

/** One name, or several. */
export type Names = string | readonly string[];

/** Chooses who is sent to. */
export interface Clients<C extends Contract = Contract> {
  readonly all: Audience<C>;
  allExcept(connectionIds: Names): Audience<C>;
  client(connectionId: string): Recipient<C>;
  clients(connectionIds: readonly string[]): Audience<C>;
  group(name: string): Audience<C>;
  /** As in ASP.NET Core, a member of several of these groups is sent the event once for each. */
  groups(names: readonly string[]): Audience<C>;
  groupExcept(name: string, connectionIds: Names): Audience<C>;
  user(userId: string): Audience<C>;
  users(userIds: readonly string[]): Audience<C>;
  /** The same targets, without these connections. */
  except(connectionIds: Names): this;
}

/** Chooses who is sent to, from inside a call. */
export interface CallerClients<C extends Contract = Contract> extends Clients<C> {
  readonly caller: Recipient<C>;
  readonly others: Audience<C>;
  othersInGroup(name: string): Audience<C>;
}

/** A connection, as a list of members shows it. */
export interface Member {
  readonly connectionId: string;
  readonly userId: string | undefined;
}

/** A hub's groups. A group exists while it has members, and a connection leaves all of its groups when it ends. */
export interface Groups {
  /** Does nothing for a connection that has ended. */
  add(connectionId: string, name: string): Promise<void>;
  remove(connectionId: string, name: string): Promise<void>;
  /** One entry for each connection. */
  members(name: string): Promise<Member[]>;
  /** The number of connections. */
  count(name: string): Promise<number>;
  /** The ids of the signed-in members, each once. */
  users(name: string): Promise<string[]>;
  /** The groups that a connection is in. */
  of(connectionId: string): Promise<string[]>;
  /** Reports each connection that joins or leaves any group, also by ending. Returns a function that stops it. */
  watch(listener: (event: GroupEvent) => unknown, options?: WatchOptions): () => void;
}

/** The signed-in users of a hub. A user is online while any of their connections is. */
export interface Users {
  /** Their ids, each once. */
  online(): Promise<string[]>;
  connections(userId: string): Promise<Member[]>;
  /** Closes all of a user's connections. The clients are shown the reason. */
  close(userId: string, reason?: string, options?: CloseOptions): Promise<void>;
  /** Reports each user's first connection, and the end of their last. Returns a function that stops it. */
  watch(listener: (event: UserEvent) => unknown, options?: WatchOptions): () => void;
}

/** The connections of a hub. */
export interface Connections {
  list(): Promise<Member[]>;
  count(): Promise<number>;
  /** Does nothing for a connection that has ended. The client is shown the reason. */
  close(connectionId: string, reason?: string, options?: CloseOptions): Promise<void>;
}

/** A connection has joined or left a group. */
export interface GroupEvent extends Member {
  readonly type: "join" | "leave";
  readonly group: string;
}

/** A user has come or gone. */
export interface UserEvent {
  readonly type: "online" | "offline";
  readonly userId: string;
}

/** A change to a group, or to the users that are online. */
export type PresenceEvent = GroupEvent | UserEvent;

/** The options of a presence listener. */
export interface WatchOptions {
  /** Stops the listener. One that was added through a `call` also stops when its connection ends. */
  readonly signal?: AbortSignal | undefined;
}

/** A hub, for sending from anywhere. */
export interface HubContext<C extends Contract = Contract> {
  readonly clients: Clients<C>;
  readonly groups: Groups;
  readonly users: Users;
  readonly connections: Connections;
}

/** The first argument of every handler and hook. */
export interface Call<C extends Contract = Contract> extends HubContext<C> {
  readonly clients: CallerClients<C>;
  /** The name of the hub's contract. */
  readonly hubName: string;
  readonly connection: Connection;
  readonly user: User | undefined;
  /** Aborted when the caller cancels, the connection ends, or the server has stopped waiting to shut down. */
  readonly signal: AbortSignal;
  /** The headers of the message that made the call. */
  readonly headers: MessageHeaders;
  /**
   * @internal The message that made the call. A handler that forwards it may return an `OutgoingMessage`, which is then
   * sent as the whole completion.
   */
  readonly invocation?: Invocation | undefined;
}
