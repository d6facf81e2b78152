import { createHash, timingSafeEqual } from "node:crypto";
import { TLSSocket } from "node:tls";
import { HubError } from "../../index.js";
import type { Authenticate, HubRequest, RouteHandler } from "../../server/index.js";
import { HEADERS } from "../assets.js";

const PARAMETERS = ["token", "access_token"];
const COOKIE_SECONDS = 30 * 86_400;

const ADVICE = {
  read:
    "This dashboard needs its token for reading. Open the link that it printed when it started, or add ?token=TOKEN " +
    'to this address. A program can send the header "Authorization: Bearer TOKEN". The write token does not read.\n',
  write:
    'Writing needs the write token. Send the header "Authorization: Token TOKEN", or give it as the password. ' +
    "The token for reading does not write.\n",
};

/** Whether it fits in a header as it is. */
export const isToken = (text: unknown): text is string => typeof text === "string" && /^[!-~]+$/.test(text);

// Digests have one length, so the comparison gives away neither a token's text nor its length.
const digest = (text: string) => createHash("sha256").update(text).digest();

/** An `authenticate` that refuses all who lack the token. */
export function onlyToken(token: string, access: "read" | "write"): Authenticate {
  const expected = digest(token);
  return (request) => {
    // A cookie never authorizes a write, since a browser also sends it with another site's request.
    const other = access === "read" ? request.cookies.get(cookieName(request)) : request.query.get("p");
    const offered = [inHeader(request), ...PARAMETERS.map((name) => request.query.get(name)), other];
    if (offered.some((text) => text && timingSafeEqual(digest(text), expected))) return undefined;
    throw new HubError("UNAUTHORIZED", ADVICE[access]);
  };
}

/** Moves the token of a link into a cookie, for the page's script and hub, and out of the address bar. */
export function rememberToken(token: string, page: RouteHandler): RouteHandler {
  return (request, response) => {
    const { query, headers, raw } = request;
    // With no slash, the cookie's default path would be the parent's. The page redirects to the one with a slash.
    if (!PARAMETERS.some((name) => query.has(name)) || !/^[^?]*\/\?/.test(raw.url ?? ""))
      return page(request, response);
    const secure = raw.socket instanceof TLSSocket || headers["x-forwarded-proto"] === "https" ? "; Secure" : "";
    // Under Strict, a link that is clicked on another site would arrive without the cookie.
    const attributes = `Max-Age=${COOKIE_SECONDS}; HttpOnly; SameSite=Lax${secure}`;
    response.setHeader("Set-Cookie", `${cookieName(request)}=${encodeURIComponent(token)}; ${attributes}`);
    // A program may keep no cookies, and has no address bar.
    if (!headers.accept?.includes("text/html")) return page(request, response);
    const rest = new URLSearchParams([...query].filter(([name]) => !PARAMETERS.includes(name)));
    const location = rest.size > 0 ? `./?${rest}` : "./";
    return response.writeHead(303, { ...HEADERS, "Cache-Control": "no-store", Location: location }).end();
  };
}

/** All ports of a host share their cookies, and two dashboards must not replace each other's. */
function cookieName({ headers }: HubRequest): string {
  return `hubwire${/:(\d+)$/.exec(headers.host ?? "")?.[1] ?? ""}`;
}

/** InfluxDB 2 clients send `Token`. Those of InfluxDB 1 send a password, and a user that plays no part here. */
function inHeader({ headers }: HubRequest): string | undefined {
  const [, scheme = "", text = ""] = /^(bearer|token|basic) +(\S+)$/i.exec(headers.authorization ?? "") ?? [];
  if (scheme.toLowerCase() !== "basic") return text;
  const pair = Buffer.from(text, "base64").toString();
  return pair.slice(pair.indexOf(":") + 1);
}
