import type { HttpRequest, HttpResponse } from "../../transport/http.js";
import { readBody } from "../../transport/read-body.js";
import { reply } from "../../transport/reply.js";
import { ParsedRequest } from "../../transport/request.js";
import { ApiError, badRequest, notImplemented } from "./api-error.js";
import type { GatewayHubs } from "./hubs.js";
import { checkedName, hubName, segmentsOf } from "./names.js";
import { checkQuery, withCanonicalNames } from "./query.js";
import { routesAt } from "./routes.js";
import type { Tokens } from "./tokens.js";

const MAX_BODY_BYTES = 2 ** 20;
const HEALTH = /^\/api(\/v1)?\/health\/?$/i;

/** Answers a back end's request, or throws. */
export async function serveRest(hubs: GatewayHubs, tokens: Tokens, http: HttpRequest, response: HttpResponse) {
  const request = new ParsedRequest(http);
  const { headers } = request;
  const query = withCanonicalNames(request.query);
  const [path = ""] = http.url.split("?");
  const method = http.method === "HEAD" ? "GET" : http.method;
  if (method === "GET" && HEALTH.test(path)) {
    hubs.checkHealth();
    return reply(response, 200);
  }

  const { status, action, dated, names } = findRoute(method, path, response);
  await tokens.checkRest(request, path, query);
  if (!status || !action) throw notImplemented("The gateway leaves this route out.");
  checkQuery(query, dated);
  const name = hubName(names.hub, query.get("application"));
  const named = (kind: string): string => (names[kind] === undefined ? "" : checkedName(kind, names[kind]));
  const subjects = { connection: named("connection"), user: named("user"), group: named("group") };

  const body = await readBody(http, MAX_BODY_BYTES).catch((error: Error) => Promise.reject(badRequest(error.message)));
  if (!body) throw new ApiError(413, "Error.TooLarge", `A body can have ${MAX_BODY_BYTES} bytes. Send it in parts.`);
  const binary = /^application\/octet-stream/i.test(headers["content-type"] ?? "");
  hubs.checkHealth();
  const answer = await action({ hub: hubs.get(name), ...subjects, path, query, body, binary, tokens });
  if (!answer) return reply(response, status);
  response.send(status, { "Content-Type": "application/json", "Cache-Control": "no-store" }, answer);
}

function adviceOn(segments: readonly string[]): string {
  if (segments.includes(""))
    return "The path has two slashes in a row. Is a name empty, or does the endpoint end in /?";
  if (segments[0] === "api") return "Check the path, and percent-encode each name in it.";
  return "Routes begin with /api. A client connects to your back end, whose negotiate sends it to /client/?hub=NAME.";
}

function findRoute(method: string | undefined, path: string, response: HttpResponse) {
  const segments = segmentsOf(path);
  if (!segments) throw badRequest("The path is not percent-encoded UTF-8.");
  const routes = routesAt(segments);
  const route = routes.find((it) => it.method === method);
  if (route) return route;
  if (routes.length === 0)
    throw new ApiError(404, "Error.NoSuchRoute", `There is no such route. ${adviceOn(segments)}`);
  const allowed = [...new Set(routes.map((it) => it.method))].join(", ").replace("GET", "GET, HEAD");
  response.setHeader("Allow", allowed);
  throw new ApiError(405, "Error.MethodNotAllowed", `This path takes ${allowed}.`);
}
