// `tsc --init` loads no types, and its `skipLibCheck` would then let Node's in this API pass as `any`.
/// <reference types="node" preserve="true" />

export type { Address, ListenOptions } from "../adapters/node/public-types.js";
export { type BrokerBackplaneOptions, brokerBackplane } from "../cluster/backplane.js";
export type {
  Broker,
  BrokerConnection,
  BrokerHost,
  BrokerSubscription,
  PresenceChange,
  PresenceEntry,
  PresenceFilter,
  PresenceTable,
} from "../cluster/broker.js";
export { memoryBroker } from "../cluster/memory/broker.js";
export type { Authenticate } from "../hub/auth/authorizer.js";
export type { Rule, Visitor } from "../hub/auth/rules.js";
export type { Filter, Invocation, Next } from "../hub/filters.js";
export type { HubHandle } from "../hub/hub-instance.js";
export { type HandlerFactory, type Handlers, type Hub, type HubOptions, implement } from "../hub/implement.js";
export type { Backplane } from "../hub/routing/router.js";
export type { RateLimit } from "../hub/settings.js";
export {
  type Channel,
  type ChannelOptions,
  channel,
  fromObservable,
  type Observable,
  type Overflow,
} from "../hub/streams/channel.js";
export {
  type Delivery,
  type Destination,
  type ElementOptions,
  type HubEvent,
  type HubSource,
  step,
} from "../hub/streams/pipeline.js";
export type {
  Audience,
  Call,
  CallerClients,
  ClientCallOptions,
  Clients,
  CloseOptions,
  Connection,
  ConnectionData,
  Connections,
  Disconnect,
  DisconnectReason,
  GroupEvent,
  Groups,
  HubContext,
  Identity,
  Member,
  PresenceEvent,
  Recipient,
  Register,
  User,
  UserEvent,
  Users,
  WatchOptions,
} from "../hub/types.js";
export type { MessageHeaders, PropertyCase } from "../protocol/messages.js";
export type { TransportName } from "../protocol/negotiation.js";
export type { DocumentOptions, DocumentSnapshot, ServerDocument } from "../topics/documents/document.js";
export type { Editor } from "../topics/documents/editor.js";
export type { Inbox, InboxOptions } from "../topics/inbox/inbox.js";
export type { History, HistoryOptions } from "../topics/log/history.js";
export type { PublishOptions, Retain } from "../topics/log/publishing.js";
export type { Topic, TopicOptions } from "../topics/log/topic.js";
export {
  type MemoryStore,
  type MemoryStoreOptions,
  type MemoryUsage,
  memoryStore,
} from "../topics/store/memory-store.js";
export type { Page, PageLimit, Retention, Run, Store, StoreListener, Transaction } from "../topics/store/store.js";
export type { HubRequest } from "../transport/request.js";
export type { Origins } from "../transport/settings.js";
export type { Logger } from "../util/logger.js";
export type { HubMapping, PathOptions, ServerOptions } from "./options.js";
export type { RouteHandler, RouteOptions, RouteRequest } from "./plain-route.js";
export { createServer, type HubServer } from "./server.js";
export type { Stats, Totals } from "./stats.js";
export type { Task, TaskOptions } from "./tasks.js";
