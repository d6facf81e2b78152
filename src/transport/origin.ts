import type { Logger } from "../util/logger.js";
import type { HttpRequest, HttpResponse } from "./http.js";
import type { Origins } from "./settings.js";

export function isListed(origin: string, origins: Origins): boolean {
  return typeof origins === "function" ? origins(origin) === true : origins.includes(origin);
}

/**
 * Browsers let any page open a WebSocket, with the user's cookies, so the server has to check who asks.
 * A request with no `Origin` is not from a page.
 */
export function isAllowedOrigin({ headers, secure }: HttpRequest, origins: Origins): boolean {
  const { origin } = headers;
  if (origin === undefined || isListed(origin, origins)) return true;
  if (!URL.canParse(origin)) return false;
  const { protocol, host } = new URL(origin);
  // A page cannot set headers on an upgrade, so the forwarded ones can only have come from a proxy.
  const forwarded = (name: string): string | undefined => headers[`x-forwarded-${name}`]?.toString().split(",")[0];
  // Anyone on the network can forge a page of our host that is served without TLS. The reverse is allowed, since a
  // proxy may end TLS without saying so.
  const scheme = forwarded("proto") ?? (secure ? "https" : "http");
  if (/^(https|wss)$/i.test(scheme) && protocol !== "https:") return false;
  const ownHosts = [headers.host, forwarded("host")];
  return ownHosts.some(
    (own) => own && URL.canParse(`${protocol}//${own}`) && new URL(`${protocol}//${own}`).host === host,
  );
}

/** Adds CORS headers for a listed origin, and says whether the request was a preflight, which is then answered. */
export function applyCors(request: HttpRequest, response: HttpResponse, origins: Origins, logger: Logger): boolean {
  const { origin, "access-control-request-method": method, "access-control-request-headers": wanted } = request.headers;
  if (origin === undefined) return false;
  const isPreflight = request.method === "OPTIONS" && method !== undefined;
  if (!isListed(origin, origins)) {
    const message = "A CORS preflight was refused. To allow it, add the origin to the origins option.";
    if (isPreflight) logger.warn({ origin }, message);
    return false;
  }
  response.setHeader("Access-Control-Allow-Origin", origin);
  response.setHeader("Access-Control-Allow-Credentials", "true");
  response.setHeader("Vary", "Origin");
  if (!isPreflight) return false;
  if (wanted) response.setHeader("Access-Control-Allow-Headers", wanted);
  response.send(204, { "Access-Control-Allow-Methods": "GET, POST, DELETE", "Access-Control-Max-Age": 600 });
  return true;
}
