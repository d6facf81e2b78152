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

// Tokens are compared by their digests, which all have one length, so timing reveals neither their text nor their
// length.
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
    // Set the cookie only on the URL with a trailing slash, to which the page redirects. Otherwise its path would be
    // the parent's.
    if (!PARAMETERS.some((name) => query.has(name)) || !/^[^?]*\/\?/.test(raw.url ?? ""))
      return page(request, response);
    const secure = raw.socket instanceof TLSSocket || headers["x-forwarded-proto"] === "https" ? "; Secure" : "";
    // Lax, since under Strict a link that is clicked on another site would arrive without the cookie.
    const attributes = `Max-Age=${COOKIE_SECONDS}; HttpOnly; SameSite=Lax${secure}`;
    response.setHeader("Set-Cookie", `${cookieName(request)}=${encodeURIComponent(token)}; ${attributes}`);
    // Redirect only browsers: a program may keep no cookies, and has no address bar to clean.
    if (!headers.accept?.includes("text/html")) return page(request, response);
    const rest = new URLSearchParams([...query].filter(([name]) => !PARAMETERS.includes(name)));
    const location = rest.size > 0 ? `./?${rest}` : "./";
    return response.writeHead(303, { ...HEADERS, "Cache-Control": "no-store", Location: location }).end();
  };
}

/**
 * The name includes the port, since all ports of a host share cookies, and two dashboards must not replace each
 * other's.
 */
function cookieName({ headers }: HubRequest): string {
  return `hubwire${/:(\d+)$/.exec(headers.host ?? "")?.[1] ?? ""}`;
}

/**
 * InfluxDB 2 clients use the scheme `Token`. InfluxDB 1 clients send the token as a password, and their user is
 * ignored.
 */
function inHeader({ headers }: HubRequest): string | undefined {
  const [, scheme = "", text = ""] = /^(bearer|token|basic) +(\S+)$/i.exec(headers.authorization ?? "") ?? [];
  if (scheme.toLowerCase() !== "basic") return text;
  const pair = Buffer.from(text, "base64").toString();
  return pair.slice(pair.indexOf(":") + 1);
}
