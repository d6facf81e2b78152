import type { InboxContract, NotificationPage } from "../../client/typed/inbox.js";
import { publicError } from "../../contract/errors.js";
import { checkKeys, checkOption } from "../../contract/option-checks.js";
import type { Input, Schema } from "../../contract/schema.js";
import { type Hub, type HubOptions, implement } from "../../hub/implement.js";
import type { Call } from "../../hub/types.js";
import type { Logs } from "../log/logs.js";
import { Gate, type KeepOptions } from "../log/publishing.js";
import { Mailbox } from "./user-inbox.js";

/** How much of each user's inbox is kept, and the options of its hub. */
export interface InboxOptions<S extends Schema = Schema> extends KeepOptions, HubOptions<InboxContract<S>> {}

/** Each user's notifications. */
export interface Inbox<S extends Schema = Schema> {
  /** What serves each signed-in user their own. Map it, alone or as a module. */
  readonly hub: Hub<InboxContract<S>>;
  /** Stores a notification, after which all of the user's devices get it. Resolves with its id. */
  send(userId: string, value: Input<S>): Promise<string>;
  /** Newest first, 20 by default. */
  list(userId: string, limit?: number, before?: string): Promise<NotificationPage<Input<S>>>;
  unread(userId: string): Promise<number>;
  markRead(userId: string, id: string): Promise<void>;
  markAllRead(userId: string, upTo?: string): Promise<void>;
}

/** A page is one message, and the longest page of such values must stay under the default `hardLimitBytes`. */
const MAX_VALUE_BYTES = 2 ** 16;

const OPTIONS = Object.keys({
  retain: true,
  maxValueBytes: true,
  onConnected: true,
  onDisconnected: true,
  authorize: true,
  authorizeMethods: true,
  messagePackCase: true,
  filters: true,
  httpStreams: true,
} satisfies Record<keyof InboxOptions, true>);

export function createInbox<S extends Schema>(
  logs: Logs,
  contract: InboxContract<S>,
  options: InboxOptions<S>,
): Inbox<S> {
  const { retain, maxValueBytes = MAX_VALUE_BYTES, ...hubOptions } = options;
  checkOption(contract?.notification, "An inbox's contract", "made with inboxContract(name, schema)");
  checkOption(!("authenticate" in hubOptions), "authenticate", "given to createServer or map, not to inbox");
  checkKeys(options, OPTIONS, "inbox");
  const gate = new Gate(`A notification of ${contract.name}`, contract.notification, { retain, maxValueBytes });
  const of = (userId: string) => new Mailbox(logs, gate, contract.name, userId);
  // No member takes a user's id, so there is nothing that a caller could put another's in.
  const own = ({ user }: Pick<Call, "user">): Mailbox => {
    if (user) return of(user.id);
    throw publicError("UNAUTHORIZED", "An inbox belongs to a user. Sign in.");
  };
  const hub = implement(
    contract as InboxContract,
    {
      notifications: (call) => own(call).notifications,
      unread: (call) => own(call).unread,
      list: (call, limit, before) => own(call).list(limit, before),
      markRead: (call, id) => own(call).mark(id, false),
      markAllRead: (call, upTo) => own(call).mark(upTo, true),
    },
    { authorize: "signedIn", ...(hubOptions as HubOptions<InboxContract>) },
  );
  const send = async (userId: string, value: unknown) => of(userId).send(value);
  return {
    hub: hub as Hub<InboxContract<S>>,
    send: (userId, value) => logs.services.guard(send(userId, value), "A notification was not sent."),
    list: async (userId, limit, before) => of(userId).list(limit, before),
    unread: async (userId) => (await of(userId).marks()).unread,
    markRead: async (userId, id) => of(userId).mark(String(id), false),
    markAllRead: async (userId, upTo) => of(userId).mark(upTo, true),
  };
}
