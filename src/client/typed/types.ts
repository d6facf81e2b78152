import type { Contract } from "../../contract/contract.js";
import type { CallOptions, ReceivedArguments, ReceivedResult, SentResult, WithOptions } from "../../contract/infer.js";
import type { LiveDocument, Stream, Subscription } from "../../contract/members.js";
import type { FollowOptions, SubscribeOptions } from "../../contract/position.js";
import type { Input, Output } from "../../contract/schema.js";
import type { Awaitable, Spelled } from "../../contract/type-display.js";
import type { SomeOf } from "../../util/some-of.js";
import type { ClientControl } from "../connection/state.js";
import type { DocumentIterator } from "./document.js";
import type { TopicIterator } from "./subscription.js";

/** A contract's server members, as functions. An event's promise resolves once it is queued for sending. */
export type ServerProxy<C extends Contract> = {
  readonly [K in keyof C["server"]]: (
    ...args: WithOptions<C["server"][K], OptionsOf<C["server"][K]>>
  ) => Returned<C["server"][K]>;
} & Spelled;

type OptionsOf<M> = M extends Subscription ? SubscribeOptions : M extends LiveDocument ? FollowOptions : CallOptions;

type Returned<M> = M extends Stream
  ? AsyncIterableIterator<Output<M["yields"]>>
  : M extends Subscription
    ? TopicIterator<Output<M["yields"]>>
    : M extends LiveDocument
      ? DocumentIterator<Input<M["value"]>>
      : Promise<M extends { kind: "event" } ? void : ReceivedResult<M>>;

type Answer<M> = M extends { kind: "event" }
  ? unknown
  : [SentResult<M>] extends [void]
    ? unknown
    : Awaitable<SentResult<M>>;

/** One function for each client member of a contract. */
export type ClientHandlers<C extends Contract> = {
  readonly [K in keyof C["client"]]: (...args: ReceivedArguments<C["client"][K]>) => Answer<C["client"][K]>;
} & Spelled;

/** Each adds a handler, and returns a function that removes it. An event runs all of its handlers; a method, the newest. */
export type Subscriptions<C extends Contract> = {
  readonly [K in keyof C["client"]]: (handler: ClientHandlers<C>[K]) => () => void;
} & Spelled;

/** The typed side of a client. */
export interface TypedHub<C extends Contract> {
  readonly server: ServerProxy<C>;
  readonly on: Subscriptions<C>;
}

/** A typed client of one hub. */
export interface HubClient<C extends Contract = Contract> extends TypedHub<C>, ClientControl {}

/** The options that belong to one contract, and not to the connection. */
export interface ContractOptions<C extends Contract> {
  /** In place before the client connects, so that nothing sent on connecting is missed. */
  readonly handlers?: SomeOf<ClientHandlers<C>> | undefined;
  /**
   * Runs after each fresh connection and before the calls that are waiting: the place to join groups again.
   * Make its calls on its argument, where they do not wait. If it throws or outlasts `connectTimeoutMs`, the
   * attempt to connect has failed.
   */
  readonly onConnected?: ((hub: TypedHub<C>) => unknown) | undefined;
}
