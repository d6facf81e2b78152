export { liveDocument } from "./client/typed/document.js";
export {
  type InboxContract,
  type InboxNotification,
  inboxContract,
  type NotificationPage,
} from "./client/typed/inbox.js";
export { subscription } from "./client/typed/subscription.js";
export { type Contract, contract } from "./contract/contract.js";
export { type DynamicContract, dynamic } from "./contract/dynamic.js";
export { type ErrorCode, type ErrorDetails, HubError, RemoteError } from "./contract/errors.js";
export type { CallOptions } from "./contract/infer.js";
export type { LiveDocument, Subscription } from "./contract/members.js";
export { type Event, event, type Method, method, type SlowPolicy, type Stream, stream } from "./contract/members.js";
export type { FollowOptions, FollowState, Gap, Position, Start, SubscribeOptions } from "./contract/position.js";
export { named, type Optional, optional, type Schema, shaped, typed, type Upload, upload } from "./contract/schema.js";
export type { Shape } from "./contract/shape.js";
