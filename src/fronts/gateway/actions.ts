import { randomUUID } from "node:crypto";
import { HubError, isPublic, localError } from "../../contract/errors.js";
import { unrounded } from "../../hub/outbound/encoded-message.js";
import type { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import type { Target } from "../../hub/routing/router.js";
import { stringify } from "../../protocol/json.js";
import { badRequest, Failure } from "./api-error.js";
import type { GatewayHub } from "./hubs.js";
import { fromFrames, fromJson } from "./messages.js";
import { checkedName } from "./names.js";
import type { Tokens } from "./tokens.js";
import { leaveAll, target } from "./user-groups.js";

const YEAR_SECONDS = 365 * 86_400;
const MAX_INT32 = 2 ** 31 - 1;
const MAX_PAGE_SIZE = 200;
const INVOKE_TIMEOUT_MS = 30_000;

/** A REST request that has been let in. Of the three names, it has those that its route has. */
export interface Order {
  readonly hub: GatewayHub;
  readonly connection: string;
  readonly user: string;
  readonly group: string;
  readonly path: string;
  readonly query: URLSearchParams;
  readonly body: Uint8Array;
  readonly binary: boolean;
  readonly tokens: Tokens;
}

/** Gives the JSON of the answer, if it has a body. */
export type Action = (order: Order) => Promise<string | undefined> | Promise<void>;
type Kind = Target["kind"];

const NAMES = { connections: "connection", users: "user", groups: "group" } as const;
const SUBJECTS = { connections: "Connection", users: "User", groups: "Group" };

function targetOf(order: Order, kind: Kind): Target {
  return target(kind, kind === "all" ? undefined : order[NAMES[kind]], order.query.getAll("excluded"));
}

function notFound(kind: keyof typeof NAMES, level: "Warning" | "Error"): Failure {
  return new Failure(404, `${level}.${SUBJECTS[kind]}.NotExisted`, `The hub has no such ${NAMES[kind]}.`);
}

function wholeNumber({ query }: Order, name: string, least: number, most: number): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw badRequest(`${name} must be a whole number from ${least} to ${most}.`);
}

function messageOf({ body, binary }: Order, invocationId?: string): OutgoingMessage {
  const framed = binary && invocationId === undefined;
  try {
    return framed ? fromFrames(body) : fromJson(body, invocationId);
  } catch (thrown) {
    if (!isPublic(thrown)) throw thrown;
    const form = framed ? "a MessagePack map of framed messages" : 'like {"target":"name","arguments":[]}';
    // The codec's advice names an option that a gateway lacks.
    throw badRequest(`The body must be ${form}. ${thrown.message.replace(", or raise maxDepth", "")}`);
  }
}

export const send = (kind: Kind) => async (order: Order) =>
  order.hub.board.send(targetOf(order, kind), messageOf(order));

export const exists =
  (kind: keyof typeof NAMES, level: "Warning" | "Error" = "Warning") =>
  async (order: Order) => {
    if ((await order.hub.board.count(targetOf(order, kind))) === 0) throw notFound(kind, level);
  };

export const close = (kind: Kind) => async (order: Order) => {
  const { board } = order.hub;
  const chosen = targetOf(order, kind);
  const names = (await board.members(chosen)).map((it) => it.connectionId).filter((id) => !chosen.except.includes(id));
  await board.close({ kind: "connections", names, except: [] }, order.query.get("reason") ?? undefined, {});
};

export const move = (way: "join" | "leave") => async (order: Order) => {
  await exists("connections", "Error")(order);
  await order.hub.board[way](order.connection, order.group);
};

export const leaveGroups: Action = ({ hub, connection }) => leaveAll(hub.board, connection);

export const addUser: Action = (order) => {
  const seconds = Math.min(wholeNumber(order, "ttl", 0, MAX_INT32) ?? YEAR_SECONDS, YEAR_SECONDS);
  return order.hub.userGroups.add(order.user, order.group, seconds * 1000);
};

export const removeUser: Action = ({ hub, user, group }) => hub.userGroups.remove(user, group);
export const removeUserFromAll: Action = ({ hub, user }) => hub.userGroups.remove(user);

export const hasUser: Action = async ({ hub, user, group }) => {
  if (await hub.userGroups.has(user, group)) return;
  throw new Failure(404, "Info.User.NotInGroup", "The user is not in the group.");
};

export const generateToken: Action = async (order) => {
  const { tokens, hub, query } = order;
  const minutes = wholeNumber(order, "minutesToExpire", 1, MAX_INT32) ?? 60;
  const user = query.get("userId");
  const token = await tokens.sign(
    tokens.clientUrl(hub.name),
    minutes * 60,
    user ? checkedName("user", user) : undefined,
  );
  return JSON.stringify({ token });
};

/** Pages go by connection id, so one that stays is listed exactly once, whoever comes and goes meanwhile. */
export const list: Action = async (order) => {
  const { hub, query, tokens, path } = order;
  const top = wholeNumber(order, "top", 1, MAX_INT32) ?? Infinity;
  const size = Math.min(wholeNumber(order, "maxpagesize", 1, MAX_PAGE_SIZE) ?? MAX_PAGE_SIZE, top);
  const after = query.get("continuationToken") ?? "";
  const rest = (await hub.board.members(targetOf(order, "groups"))).filter(({ connectionId }) => connectionId > after);
  const value = rest.sort((a, b) => (a.connectionId < b.connectionId ? -1 : 1)).slice(0, size);
  if (rest.length <= size || top === size) return JSON.stringify({ value });
  const next = new URLSearchParams(query);
  next.set("continuationToken", value.at(-1)?.connectionId ?? "");
  if (top < Infinity) next.set("top", String(top - size));
  return JSON.stringify({ value, nextLink: `${tokens.endpoint}${path}?${next}` });
};

export const invoke: Action = async (order) => {
  const id = randomUUID();
  const outgoing = messageOf(order, id);
  const stop = new AbortController();
  const late = (): void => stop.abort(localError("TIMEOUT", `The client did not answer in ${INVOKE_TIMEOUT_MS} ms.`));
  const deadline = setTimeout(late, INVOKE_TIMEOUT_MS);
  try {
    const { error, result, exact } = await order.hub.board.ask(order.connection, id, outgoing, stop.signal);
    if (error !== undefined) throw new Failure(502, "Error.Client.Failed", error);
    return stringify({ result: unrounded(result, exact?.()) ?? null });
  } catch (thrown) {
    const gone = thrown instanceof HubError && ["NO_SUCH_CONNECTION", "CONNECTION_LOST"].includes(thrown.code);
    throw gone ? notFound("connections", "Error") : thrown;
  } finally {
    clearTimeout(deadline);
  }
};
