import { randomUUID } from "node:crypto";
import { HubError, isPublic, localError } from "../../contract/errors.js";
import { unrounded } from "../../hub/outbound/encoded-message.js";
import type { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import type { Target } from "../../hub/routing/router.js";
import { stringify } from "../../protocol/json.js";
import { ApiError, badRequest } from "./api-error.js";
import type { GatewayHub } from "./hubs.js";
import { fromFrames, fromJson } from "./messages.js";
import { checkedName } from "./names.js";
import type { Tokens } from "./tokens.js";
import { leaveAll, target } from "./user-groups.js";

const YEAR_SECONDS = 365 * 86_400;
const MAX_INT32 = 2 ** 31 - 1;
const MAX_PAGE_SIZE = 200;
const INVOKE_TIMEOUT_MS = 30_000;

/** An authorized REST request. `connection`, `user` and `group` are set only if its route has them. */
export interface RestRequest {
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
export type Action = (request: RestRequest) => Promise<string | undefined> | Promise<void>;
type Kind = Target["kind"];

const NAMES = { connections: "connection", users: "user", groups: "group" } as const;
const SUBJECTS = { connections: "Connection", users: "User", groups: "Group" };

function targetOf(request: RestRequest, kind: Kind): Target {
  return target(kind, kind === "all" ? undefined : request[NAMES[kind]], request.query.getAll("excluded"));
}

function notFound(kind: keyof typeof NAMES, level: "Warning" | "Error"): ApiError {
  return new ApiError(404, `${level}.${SUBJECTS[kind]}.NotExisted`, `The hub has no such ${NAMES[kind]}.`);
}

function wholeNumber({ query }: RestRequest, name: string, least: number, most: number): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw badRequest(`${name} must be a whole number from ${least} to ${most}.`);
}

function messageOf({ body, binary }: RestRequest, invocationId?: string): OutgoingMessage {
  const framed = binary && invocationId === undefined;
  try {
    return framed ? fromFrames(body) : fromJson(body, invocationId);
  } catch (thrown) {
    if (!isPublic(thrown)) throw thrown;
    const form = framed ? "a MessagePack map of framed messages" : 'like {"target":"name","arguments":[]}';
    // The codec's error suggests raising `maxDepth`, an option that the gateway does not have.
    throw badRequest(`The body must be ${form}. ${thrown.message.replace(", or raise maxDepth", "")}`);
  }
}

export const send = (kind: Kind) => async (request: RestRequest) =>
  request.hub.router.send(targetOf(request, kind), messageOf(request));

export const exists =
  (kind: keyof typeof NAMES, level: "Warning" | "Error" = "Warning") =>
  async (request: RestRequest) => {
    if ((await request.hub.router.count(targetOf(request, kind))) === 0) throw notFound(kind, level);
  };

export const close = (kind: Kind) => async (request: RestRequest) => {
  const { router } = request.hub;
  const chosen = targetOf(request, kind);
  const names = (await router.members(chosen)).map((it) => it.connectionId).filter((id) => !chosen.except.includes(id));
  await router.close({ kind: "connections", names, except: [] }, request.query.get("reason") ?? undefined, {});
};

export const changeGroup = (way: "join" | "leave") => async (request: RestRequest) => {
  await exists("connections", "Error")(request);
  await request.hub.router[way](request.connection, request.group);
};

export const leaveGroups: Action = ({ hub, connection }) => leaveAll(hub.router, connection);

export const addUser: Action = (request) => {
  const seconds = Math.min(wholeNumber(request, "ttl", 0, MAX_INT32) ?? YEAR_SECONDS, YEAR_SECONDS);
  return request.hub.userGroups.add(request.user, request.group, seconds * 1000);
};

export const removeUser: Action = ({ hub, user, group }) => hub.userGroups.remove(user, group);
export const removeUserFromAll: Action = ({ hub, user }) => hub.userGroups.remove(user);

export const hasUser: Action = async ({ hub, user, group }) => {
  if (await hub.userGroups.has(user, group)) return;
  throw new ApiError(404, "Info.User.NotInGroup", "The user is not in the group.");
};

export const generateToken: Action = async (request) => {
  const { tokens, hub, query } = request;
  const minutes = wholeNumber(request, "minutesToExpire", 1, MAX_INT32) ?? 60;
  const user = query.get("userId");
  const token = await tokens.sign(
    tokens.clientUrl(hub.name),
    minutes * 60,
    user ? checkedName("user", user) : undefined,
  );
  return JSON.stringify({ token });
};

/** Pages are ordered by connection id, so a connection that stays is listed exactly once while others come and go. */
export const list: Action = async (request) => {
  const { hub, query, tokens, path } = request;
  const top = wholeNumber(request, "top", 1, MAX_INT32) ?? Infinity;
  const size = Math.min(wholeNumber(request, "maxpagesize", 1, MAX_PAGE_SIZE) ?? MAX_PAGE_SIZE, top);
  const after = query.get("continuationToken") ?? "";
  const rest = (await hub.router.members(targetOf(request, "groups"))).filter(
    ({ connectionId }) => connectionId > after,
  );
  const value = rest.sort((a, b) => (a.connectionId < b.connectionId ? -1 : 1)).slice(0, size);
  if (rest.length <= size || top === size) return JSON.stringify({ value });
  const next = new URLSearchParams(query);
  next.set("continuationToken", value.at(-1)?.connectionId ?? "");
  if (top < Infinity) next.set("top", String(top - size));
  return JSON.stringify({ value, nextLink: `${tokens.endpoint}${path}?${next}` });
};

export const invoke: Action = async (request) => {
  const id = randomUUID();
  const outgoing = messageOf(request, id);
  const stop = new AbortController();
  const late = (): void => stop.abort(localError("TIMEOUT", `The client did not answer in ${INVOKE_TIMEOUT_MS} ms.`));
  const deadline = setTimeout(late, INVOKE_TIMEOUT_MS);
  try {
    const { error, result, exact } = await request.hub.router.ask(request.connection, id, outgoing, stop.signal);
    if (error !== undefined) throw new ApiError(502, "Error.Client.Failed", error);
    return stringify({ result: unrounded(result, exact?.()) ?? null });
  } catch (thrown) {
    const gone = thrown instanceof HubError && ["NO_SUCH_CONNECTION", "CONNECTION_LOST"].includes(thrown.code);
    throw gone ? notFound("connections", "Error") : thrown;
  } finally {
    clearTimeout(deadline);
  }
};
