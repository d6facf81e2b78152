import { describe } from "../../client/transports/http.js";
import { Fault } from "./faults.js";

const LOGIN = /log-?[io]n|sign[-_]?in|auth|sso|saml|account|returnurl|redirect_uri/i;
const TLS = /CERT|SSL|TLS|SELF_SIGNED|UNABLE_TO_|EPROTO/;
const CAUSES: Record<string, string> = {
  ECONNREFUSED: "the connection was refused, so nothing listens there",
  ENOTFOUND: "the host name is not known",
  ERR_SSL_WRONG_VERSION_NUMBER: "the port does not speak TLS",
  DEPTH_ZERO_SELF_SIGNED_CERT: "its certificate is self-signed",
  CERT_HAS_EXPIRED: "its certificate has expired",
  ERR_TLS_CERT_ALTNAME_INVALID: "its certificate is for another host",
};

/** A response, with the start of its body. */
export interface HttpResponse {
  readonly url: URL;
  readonly status: number;
  readonly headers: Headers;
  readonly body: string;
}

export const isSuccess = ({ status }: HttpResponse): boolean => status >= 200 && status < 300;
const isHtml = ({ headers }: HttpResponse): boolean => /html/i.test(headers.get("content-type") ?? "");
export const isUnknownConnection = ({ status, body }: HttpResponse): boolean =>
  status === 404 && body.includes("No Connection with that ID");

export function locationOf({ url, status, headers }: HttpResponse): URL | undefined {
  const location = status >= 300 && status < 400 ? headers.get("location") : null;
  return location !== null && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
}

export function notSticky(): Fault {
  const cause = "A request reached a server that does not know the connection (404)";
  return new Fault("not-sticky", `${cause}: there are several servers, and no sticky sessions.`);
}

/** Diagnoses a response that a client could not use. */
export function faultOf(answer: HttpResponse): Fault {
  const { url, status, headers, body } = answer;
  const said = `${describe(url)} answered ${status}`;
  const reason = headers.get("www-authenticate") ?? (isHtml(answer) ? "" : body.trim());
  const told = reason ? `${said} (${reason.slice(0, 200)})` : said;
  const location = locationOf(answer);
  if (location) {
    const isMoved = location.pathname.endsWith("/negotiate") || location.pathname === url.pathname;
    return !isMoved && LOGIN.test(location.href)
      ? new Fault("login-redirect", `${said}, a redirect to the login page ${describe(location)}.`)
      : new Fault("redirect", `${said}, a redirect to ${describe(location)}.`);
  }
  if (status === 401) return new Fault("unauthorized", `${told}: credentials are missing or not accepted.`);
  if (status === 403) return new Fault("forbidden", `${told}: this user is not authorized.`);
  if (isUnknownConnection(answer)) return notSticky();
  if (body.includes("Connection ID required")) return new Fault("query-dropped", `${told}, though an id was sent.`);
  if (status === 400 && /HTTP request.* HTTPS|speaking plain HTTP/i.test(body)) {
    return new Fault("tls", `${said}: the port speaks TLS, and the URL says http://.`);
  }
  if (status >= 502 && status <= 504) return new Fault("bad-gateway", `${told}: no server took the request.`);
  if (isSuccess(answer) && /type=["']?password/i.test(body)) {
    return new Fault("login-redirect", `${said} with a login page.`);
  }
  if (isSuccess(answer)) {
    return new Fault("wrong-path", `${said} with ${isHtml(answer) ? "an HTML page" : "something"} that is not a hub.`);
  }
  if (status === 404 || status === 405) return new Fault("wrong-path", `${said}: no hub is there.`);
  return new Fault("server-error", `${told}.`);
}

/** Diagnoses a request that got no response. */
export function networkFault(url: URL, error: Error): Fault {
  if (error.name === "TimeoutError") return new Fault("no-answer", `${describe(url)} did not answer in time.`);
  const { code = "", message } = (error.cause ?? error) as NodeJS.ErrnoException;
  const cause = `Cannot reach ${url.origin}: ${CAUSES[code] ?? (message.trim() || code)}.`;
  if (TLS.test(code)) return new Fault("tls", cause);
  if (!/^(?:UND_ERR_SOCKET|ECONNRESET|HPE_)/.test(code)) return new Fault("unreachable", cause);
  const hint = url.protocol === "http:" ? " If the port speaks TLS, use https://." : "";
  return new Fault("no-answer", `${describe(url)} closed the connection with no HTTP answer.${hint}`);
}
