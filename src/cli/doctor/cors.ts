import { describe } from "../../client/transports/http.js";
import { Fault } from "./faults.js";
import type { ProbeClient } from "./probe-client.js";
import { type HttpResponse, isSuccess } from "./responses.js";

/** Microsoft's JavaScript client adds these headers, so a browser always sends a preflight before its requests. */
const CLIENT_HEADERS = ["x-requested-with", "x-signalr-user-agent"];
const NO_PREFLIGHT = /^(?:cookie|origin|host|user-agent|referer|accept(?:-.*)?)$/;

/** Judges a negotiate request and its preflight as a browser would. */
export async function checkCors(client: ProbeClient, url: URL, origin: string): Promise<void> {
  const { credentials } = client.flags;
  const actual = await client.request("POST", url, { headers: { origin } });
  const refusal = corsFaultOf(actual, origin, credentials);
  if (refusal) throw refusal;

  const own = Object.keys(client.prepare(url, false).headers).filter((name) => !NO_PREFLIGHT.test(name));
  const wanted = [...new Set([...CLIENT_HEADERS, ...own])].sort();
  const headers = { origin, "access-control-request-method": "POST", "access-control-request-headers": wanted.join() };
  const preflight = await client.request("OPTIONS", url, { headers, bare: true });
  const failed = (why: string) => new Fault("cors-preflight", `The CORS preflight (OPTIONS) fails. ${why}`);
  if (!isSuccess(preflight)) throw failed(`${describe(url)} answered ${preflight.status}.`);
  const fault = corsFaultOf(preflight, origin, credentials);
  if (fault) throw fault.fault === "cors-origin" ? failed(fault.message) : fault;
  const allowed = (preflight.headers.get("access-control-allow-headers") ?? "").toLowerCase().split(/\s*,\s*/);
  const isCovered = (name: string) => allowed.includes("*") && !credentials && name !== "authorization";
  const missing = wanted.filter((name) => !allowed.includes(name) && !isCovered(name));
  if (missing.length > 0) throw failed(`Access-Control-Allow-Headers does not name ${missing.join(", ")}.`);
}

function corsFaultOf({ url, headers }: HttpResponse, origin: string, credentials: boolean): Fault | undefined {
  const allowed = headers.get("access-control-allow-origin");
  const hub = describe(url);
  if (allowed !== origin && allowed !== "*") {
    const seen = allowed === null ? "is missing" : `is ${allowed.includes(",") ? "set twice: " : ""}${allowed}`;
    return new Fault("cors-origin", `${hub} does not allow ${origin} by CORS: Access-Control-Allow-Origin ${seen}.`);
  }
  if (!credentials) return undefined;
  if (allowed === "*") {
    return new Fault("cors-credentials", `${hub} allows the CORS wildcard *, which browsers refuse with credentials.`);
  }
  if (headers.get("access-control-allow-credentials") === "true") return undefined;
  return new Fault("cors-credentials", `${hub} lacks the CORS header Access-Control-Allow-Credentials: true.`);
}
