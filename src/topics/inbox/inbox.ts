import type { InboxContract, NotificationPage } from "../../client/typed/inbox.js";
import { publicError } from "../../contract/errors.js";
import { checkKeys, checkOption } from "../../contract/option-checks.js";
import type { Input, Schema } from "../../contract/schema.js";
import { type Hub, type HubOptions, implement } from "../../hub/implement.js";
import type { Call } from "../../hub/types.js";
import type { Logs } from "../log/logs.js";
import { type KeepOptions, ValueRules } from "../log/publishing.js";
import { UserInbox } from "./user-inbox.js";

/** How much of each user's inbox is kept, and the options of its hub. */
export interface InboxOptions<S extends Schema = Schema> extends KeepOptions, HubOptions<InboxContract<S>> {}

/** Each user's notifications. */
export interface Inbox<S extends Schema = Schema> {
  /** The hub that serves each signed-in user their own inbox. Map it, alone or as a module. */
  readonly hub: Hub<InboxContract<S>>;
  /**
   * Stores a notification, after which all of the user's devices get it. Resolves with its id.
   *
   * @example
   * const id = await inbox.send("ann", { title: "Your order has shipped." });
   */
  send(userId: string, value: Input<S>): Promise<string>;
  /**
   * Newest first, 20 by default.
   *
   * @example
   * const { notifications, next } = await inbox.list("ann", 10);
   */
  list(userId: string, limit?: number, before?: string): Promise<NotificationPage<Input<S>>>;
  /**
   * How many are unread.
   *
   * @example
   * const count = await inbox.unread("ann");
   */
  unread(userId: string): Promise<number>;
  /**
   * Marks one as read, on all of the user's devices.
   *
   * @example
   * await inbox.markRead("ann", notificationId);
   */
  markRead(userId: string, id: string): Promise<void>;
  /**
   * Marks all as read, or all up to this id.
   *
   * @example
   * await inbox.markAllRead("ann");
   */
  markAllRead(userId: string, upTo?: string): Promise<void>;
}

/** A page is sent as one message, and a full page of values this large must fit in the default `hardLimitBytes`. */
const MAX_VALUE_BYTES = 2 ** 16;

const OPTIONS = Object.keys({
  retain: true,
  maxValueBytes: true,
  onConnected: true,
  onDisconnected: true,
  onMissedEvents: true,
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
  const rules = new ValueRules(`A notification of ${contract.name}`, contract.notification, { retain, maxValueBytes });
  const of = (userId: string) => new UserInbox(logs, rules, contract.name, userId);
  // No member takes a user's id, so a caller cannot ask for another user's inbox.
  const own = ({ user }: Pick<Call, "user">): UserInbox => {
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
    send: (userId, value) => logs.services.logRejection(send(userId, value), "A notification was not sent."),
    list: async (userId, limit, before) => of(userId).list(limit, before),
    unread: async (userId) => (await of(userId).marks()).unread,
    markRead: async (userId, id) => of(userId).mark(String(id), false),
    markAllRead: async (userId, upTo) => of(userId).mark(upTo, true),
  };
}
