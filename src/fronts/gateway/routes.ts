import * as act from "./actions.js";

/** A row with no action is a route of Azure's API that the gateway does not implement. */
type Row = readonly [method: string, path: string, status?: number, action?: act.Action];

const V1 = "/api/v1/hubs/{hub}";
const DATED = "/api/hubs/{hub}";

const inBoth = (base: string): Row[] => [
  ["GET", `${base}/connections/{connection}`, 200, act.exists("connections")],
  ["GET", `${base}/users/{user}`, 200, act.exists("users")],
  ["GET", `${base}/groups/{group}`, 200, act.exists("groups")],
  ["PUT", `${base}/groups/{group}/connections/{connection}`, 200, act.changeGroup("join")],
  ["DELETE", `${base}/groups/{group}/connections/{connection}`, 200, act.changeGroup("leave")],
];

/** `GET` stands for `HEAD` too. */
export const ROUTES: readonly Row[] = [
  ...inBoth(V1),
  ["POST", V1, 202, act.send("all")],
  ["POST", `${V1}/users/{user}`, 202, act.send("users")],
  ["POST", `${V1}/groups/{group}`, 202, act.send("groups")],
  ["POST", `${V1}/connections/{connection}`, 202, act.send("connections")],
  ["DELETE", `${V1}/connections/{connection}`, 202, act.close("connections")],
  ["PUT", `${V1}/groups/{group}/users/{user}`, 202, act.addUser],
  ["DELETE", `${V1}/groups/{group}/users/{user}`, 202, act.removeUser],
  ["GET", `${V1}/groups/{group}/users/{user}`, 200, act.hasUser],
  ["DELETE", `${V1}/users/{user}/groups`, 200, act.removeUserFromAll],

  ...inBoth(DATED),
  ["POST", `${DATED}/:send`, 202, act.send("all")],
  ["POST", `${DATED}/users/{user}/:send`, 202, act.send("users")],
  ["POST", `${DATED}/groups/{group}/:send`, 202, act.send("groups")],
  ["POST", `${DATED}/connections/{connection}/:send`, 202, act.send("connections")],
  ["DELETE", `${DATED}/connections/{connection}`, 200, act.close("connections")],
  ["POST", `${DATED}/:closeConnections`, 204, act.close("all")],
  ["POST", `${DATED}/users/{user}/:closeConnections`, 204, act.close("users")],
  ["POST", `${DATED}/groups/{group}/:closeConnections`, 204, act.close("groups")],
  ["DELETE", `${DATED}/connections/{connection}/groups`, 200, act.leaveGroups],
  ["PUT", `${DATED}/users/{user}/groups/{group}`, 200, act.addUser],
  ["DELETE", `${DATED}/users/{user}/groups/{group}`, 204, act.removeUser],
  ["GET", `${DATED}/users/{user}/groups/{group}`, 200, act.hasUser],
  ["DELETE", `${DATED}/users/{user}/groups`, 204, act.removeUserFromAll],
  ["POST", `${DATED}/:generateToken`, 200, act.generateToken],
  ["POST", `${DATED}/connections/{connection}/:invoke`, 200, act.invoke],
  ["GET", `${DATED}/groups/{group}/connections`, 200, act.list],

  ["POST", `${DATED}/connections/{connection}/streams/{stream}/:send`],
  ["POST", `${DATED}/connections/{connection}/streams/{stream}/:complete`],
  ["POST", `${DATED}/:execute`],
  ["POST", `${DATED}/connections/:refreshAuth`],
  ["POST", `${DATED}/connections/claims`],
  ["GET", "/api/auth/accessKey"],
];

const PARSED = ROUTES.map(([method, path, status, action]) => {
  return { method, status, action, dated: path.startsWith(DATED), parts: path.split("/").slice(1) };
});

/** The routes at a path, whatever their methods, each with the names that the path gives it. */
export function routesAt(segments: readonly string[]) {
  const fits = (part: string, at: number): boolean =>
    part.startsWith("{") || part.toLowerCase() === segments[at]?.toLowerCase();
  return PARSED.filter(({ parts }) => parts.length === segments.length && parts.every(fits)).map((route) => {
    const named = route.parts.flatMap((part, at) => (part.startsWith("{") ? [[part.slice(1, -1), segments[at]]] : []));
    return { ...route, names: Object.fromEntries(named) as Partial<Record<string, string>> };
  });
}
