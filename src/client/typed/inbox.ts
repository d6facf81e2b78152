import { listOf, recordOf, satisfying } from "../../contract/compose.js";
import { type Contract, contract } from "../../contract/contract.js";
import { localError, toError } from "../../contract/errors.js";
import { type LiveDocument, type Method, method, type Subscription } from "../../contract/members.js";
import { ValueParser } from "../../contract/parse.js";
import { type FollowOptions, isCount } from "../../contract/position.js";
import { type Input, named, type Optional, type Output, optional, type Schema, shaped } from "../../contract/schema.js";
import { liveDocument } from "./document.js";
import { subscription } from "./subscription.js";

/** One entry of a user's inbox. */
export interface InboxNotification<T = unknown> {
  readonly id: string;
  readonly sentAt: Date;
  /** Whether the notification was already read when it was listed, or when the subscription last began. */
  readonly read: boolean;
  readonly value: T;
}

/** One page of an inbox, newest first. */
export interface NotificationPage<T = unknown> {
  readonly notifications: InboxNotification<T>[];
  /** Pass it as `before` for the next page. It is `null` on the last. */
  readonly next: string | null;
}

/** The hub of an inbox whose notifications have this schema. Each member acts on the caller's own inbox. */
export interface InboxContract<S extends Schema = Schema>
  extends Contract<
    {
      /** From the oldest unread one, unless `from` says otherwise. */
      notifications: Subscription<[], Schema<InboxNotification<Input<S>>, InboxNotification<Output<S>>>>;
      unread: LiveDocument<[], Schema<number>>;
      list: Method<
        [limit: Optional<number, number>, before: Optional<string, string>],
        Schema<NotificationPage<Input<S>>, NotificationPage<Output<S>>>
      >;
      markRead: Method<[id: Schema<string>], undefined>;
      /** With an id, newer notifications stay unread. */
      markAllRead: Method<[upTo: Optional<string, string>], undefined>;
    },
    Record<never, never>
  > {
  /** The schema of a notification's value. */
  readonly notification: S;
}

interface InboxContractOptions {
  /** A client's `list` leaves out each notification that the schema refuses, and reports it here. Without it, the whole page fails. */
  readonly onInvalidInList?: FollowOptions["onInvalid"];
}

const MAX_PAGE = 200;

/**
 * Defines the contract of a notification inbox, which `server.inbox` implements.
 *
 * @example
 * const alerts = inboxContract("Alerts", z.object({ title: z.string() }));
 */
export function inboxContract<S extends Schema>(
  name: string,
  notification: S,
  options: InboxContractOptions = {},
): InboxContract<S> {
  const { onInvalidInList, ...others } = options;
  if (Object.keys(others).length > 0 || !["undefined", "function"].includes(typeof onInvalidInList)) {
    throw localError("INVALID_OPTION", "inboxContract has one option, the function onInvalidInList.");
  }
  const isText = (value: unknown): boolean => typeof value === "string";
  const isDate = (value: unknown): boolean => value instanceof Date;
  const isLimit = (value: unknown): boolean => isCount(value) && value >= 1 && value <= MAX_PAGE;
  const id = satisfying("an id", { type: "string" }, isText);
  const sentAt = shaped(satisfying("a date", { "x-shape": "date" }, isDate), "date");
  const read = satisfying("true or false", { type: "boolean" }, (value) => typeof value === "boolean");
  const entry = recordOf(`${name} notification`, { id, sentAt, read, value: notification });
  const limit = satisfying(`1 to ${MAX_PAGE}`, { type: "integer", minimum: 1, maximum: MAX_PAGE }, isLimit);
  const idOrNull = { anyOf: [{ type: "string" }, { type: "null" }] };
  const next = satisfying("an id or null", idOrNull, (value) => value === null || isText(value));
  const notifications = onInvalidInList ? listOfValid(entry, onInvalidInList) : listOf(entry);
  const server = {
    notifications: subscription({ yields: entry }),
    unread: liveDocument({ value: satisfying("a count", { type: "integer", minimum: 0 }, isCount) }),
    list: method({
      args: [named("limit", optional(limit)), named("before", optional(id))],
      returns: recordOf(`${name} page`, { notifications, next }),
    }),
    markRead: method({ args: [named("id", id)] }),
    markAllRead: method({ args: [named("upTo", optional(id))] }),
  };
  return { ...contract(name, { server }), notification } as InboxContract<S>;
}

/** A list of notifications that leaves out those that their schema refuses. */
function listOfValid(entry: Schema, onInvalid: NonNullable<FollowOptions["onInvalid"]>): Schema {
  const list = listOf(entry);
  // No shape, since its dates, bytes and bigints were revived with the whole page.
  const parser = new ValueParser(shaped(entry, "any"), "A notification of 'list'");
  const validate = async (values: unknown) => {
    if (!Array.isArray(values)) return list["~standard"].validate(values);
    const valid: unknown[] = [];
    for (const value of values) {
      try {
        valid.push(await parser.parse(value));
      } catch (error) {
        await onInvalid(toError(error), value);
      }
    }
    return { value: valid };
  };
  return { ...list, "~standard": { ...list["~standard"], validate } };
}
