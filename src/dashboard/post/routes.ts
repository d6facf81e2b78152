// Writing over plain HTTP: the dashboard's own two paths, and those that InfluxDB's clients expect.
import type { ServerResponse } from "node:http";
import { HubError } from "../../index.js";
import type { HubServer, RouteHandler, RouteRequest } from "../../server/index.js";
import { HEADERS, onlyGet } from "../assets.js";
import type { Registration } from "../catalog/records.js";
import type { Dashboard } from "../dashboard.js";
import type { DashboardSettings } from "../options.js";
import { BodyReader, discard, HttpError } from "./body.js";
import { flagsAsQuery, precisionOf, readOptionsOf } from "./options.js";
import { storePoints, unavailable } from "./store-points.js";

type JsonReply = readonly [status: number, body?: object];

const NO_POINTS =
  'The body holds no points. Try {"name":"temperature","value":21.5}. With curl, send a file with --data-binary, since -d drops its line ends.';
const MAX_DEVICES = 1000;
/** InfluxDB 2 names each status. */
const CODES: Record<number, string> = {
  405: "method not allowed",
  413: "request too large",
  415: "unsupported media type",
  500: "internal error",
  503: "unavailable",
};

export function servePosts(server: HubServer, dashboard: Dashboard, { base, ping }: DashboardSettings): void {
  const bodies = new BodyReader();
  const source = () => dashboard.source("http", { title: "HTTP" });
  const post = (path: string, answer: (request: RouteRequest, body: Buffer) => Promise<JsonReply>) =>
    dashboard.route(path, "write", onlyPost(bodies, answer));

  post("/api/points", async (request, body) => {
    const report = await storePoints(source(), body, readOptionsOf(request, body));
    if (report.accepted + report.refused === 0) return [400, { ...report, problems: [NO_POINTS] }];
    return [report.refused > 0 ? 400 : 200, report];
  });
  post("/api/devices", (_request, body) => register(dashboard, body));

  for (const path of ["/write", "/api/v2/write"]) {
    post(path, async ({ query }, body) => {
      const options = { format: "line-protocol", epoch: precisionOf(query) } as const;
      const { accepted, refused, problems } = await storePoints(source(), body, options);
      if (refused === 0) return [204];
      // Telegraf does not send a batch again if the error has "partial write".
      throw new HttpError(400, `partial write: ${accepted} points stored, ${refused} refused. ${problems.join(" ")}`);
    });
  }
  // Telegraf's InfluxDB 1 output creates its database first.
  post("/query", async ({ query }, body) => {
    const statement = query.get("q") ?? new URLSearchParams(body.toString("utf8", 0, 4096)).get("q") ?? "";
    if (/^\s*create\s+database\s/i.test(statement)) return [200, { results: [{ statement_id: 0 }] }];
    throw new HttpError(400, "The dashboard answers no queries. Read its points from export.csv.");
  });
  const pong = onlyGet((_request, response) => response.writeHead(204, { "X-Influxdb-Version": "hubwire" }).end());
  server.route(`${base}/ping`, pong, ping);
}

async function register(dashboard: Dashboard, body: Buffer): Promise<JsonReply> {
  let devices: Registration[];
  try {
    devices = [JSON.parse(new TextDecoder().decode(body))].flat();
  } catch {
    throw new HttpError(400, 'The body must be JSON, such as {"id":"boiler-1","type":"boiler"}, or a list of those.');
  }
  if (devices.length > MAX_DEVICES) throw new HttpError(413, `Register at most ${MAX_DEVICES} devices in one request.`);
  const results = await Promise.allSettled(devices.map((device) => dashboard.register(device)));
  const problems = results.flatMap((result, at) => {
    if (result.status === "fulfilled") return [];
    const isOwnFault = result.reason instanceof HubError && result.reason.code !== "STORE_FAILED";
    return isOwnFault ? `Device ${at + 1}: ${result.reason.message}` : unavailable();
  });
  const refused = problems.length;
  return [refused > 0 ? 400 : 200, { accepted: devices.length - refused, refused, problems }];
}

function onlyPost(
  bodies: BodyReader,
  answer: (request: RouteRequest, body: Buffer) => Promise<JsonReply>,
): RouteHandler {
  return async (request, response) => {
    try {
      if (request.raw.method !== "POST") throw new HttpError(405, "Use POST.");
      send(response, await bodies.read(request.raw, (body) => answer(request, body)));
    } catch (error) {
      if (!(error instanceof HttpError || error instanceof HubError)) throw error;
      const { status = 400 }: { message: string; status?: number } = error;
      const message = flagsAsQuery(error.message);
      if (status === 405) response.setHeader("Allow", "POST");
      if (status === 503) response.setHeader("Retry-After", "1");
      // InfluxDB 1 clients read `error`, and those of InfluxDB 2 the other two.
      send(response, [status, { error: message, code: CODES[status] ?? "invalid", message }]);
      discard(request.raw);
    }
  };
}

function send(response: ServerResponse, [status, body]: JsonReply): void {
  if (body) response.setHeader("Content-Type", "application/json; charset=utf-8");
  response.writeHead(status, HEADERS).end(body && `${JSON.stringify(body)}\n`);
}
