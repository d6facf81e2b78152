import { type ErrorCode, localError } from "../../contract/errors.js";
import type { Encoded } from "../../protocol/codec.js";
import type { Settings } from "../options.js";

/** Makes one connection's HTTP requests, with its headers, token and cookies. */
export class Http {
  token: string | undefined;
  readonly #settings: Settings;
  /** Node's `fetch` keeps no cookies, and a load balancer may need its own sent back. In a browser this stays empty. */
  readonly #cookies = new Map<string, string>();
  #tokenIsFixed = false;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Asks the application for a token, unless a redirect has supplied one. */
  async renewToken(): Promise<void> {
    if (!this.#tokenIsFixed) this.token = await this.#settings.accessToken?.();
    // `Headers` would throw an error that quotes the token, and that error would be logged.
    if (/[\0\r\n]/.test(String(this.token).trimEnd())) {
      throw localError("INVALID_OPTION", "accessToken must give one line of text.");
    }
  }

  redirected(token: string | undefined): void {
    this.#cookies.clear();
    this.#tokenIsFixed ||= !!token;
    this.token = token || this.token;
  }

  headers(extra?: Record<string, string>): Headers {
    const headers = new Headers({ ...this.#settings.headers, ...extra });
    if (this.token) headers.set("authorization", `Bearer ${this.token}`);
    for (const cookie of this.#cookies.values()) {
      headers.set("cookie", [headers.get("cookie"), cookie].filter(Boolean).join("; "));
    }
    return headers;
  }

  /** Tries once more with a new token after a 401. Throws on 401, 403 or a network failure, and on no other status. */
  async request(
    method: string,
    url: URL,
    signal: AbortSignal,
    body?: Encoded,
    extra?: Record<string, string>,
  ): Promise<Response> {
    const init = { method, credentials: this.#settings.credentials, body: body as BodyInit };
    const send = (): Promise<Response> =>
      fetch(url, { ...init, headers: this.headers(extra), signal: childSignal(signal) }).catch((cause: Error) => {
        // Node's error says why the request failed. A browser's does not, and there the cause may also be CORS.
        const reason = (cause.cause as { code?: string } | undefined)?.code ?? "down, or not allowed by CORS";
        const message = `Cannot reach ${describe(url)} (${reason}). Check the URL and the server.`;
        throw localError("CONNECT_FAILED", message, cause);
      });
    let response = await send();
    if (response.status === 401) {
      const refused = this.token;
      await this.renewToken();
      if (this.token !== refused) response = await send();
    }
    for (const line of response.headers.getSetCookie?.() ?? []) {
      this.#cookies.set(line.split("=")[0] as string, line.split(";")[0] as string);
    }
    if (response.status === 401) throw await statusError("UNAUTHORIZED", url, response);
    if (response.status === 403) throw await statusError("FORBIDDEN", url, response);
    return response;
  }

  /** As `request`, but any status other than success throws. */
  async expect(...args: Parameters<Http["request"]>): Promise<Response> {
    const response = await this.request(...args);
    if (!response.ok) throw await statusError("CONNECT_FAILED", args[1], response);
    return response;
  }
}

/**
 * Gives each request a signal of its own. Node's `fetch` leaves its listener on a signal until the request is
 * collected, and warns of a leak once a long-lived one has gathered enough.
 */
function childSignal(signal: AbortSignal): AbortSignal {
  return AbortSignal.any?.([signal]) ?? signal;
}

/** A URL for an error message. It leaves out the query, which holds tokens. */
export function describe(url: URL): string {
  return url.origin + url.pathname;
}

/** What to try, where the server gives no reason of its own. */
const ADVICE: Readonly<Record<number, string>> = {
  401: "Sign in, or pass accessToken.",
  404: "Check that a hub is mapped at this path.",
};

async function statusError(code: ErrorCode, url: URL, response: Response): Promise<Error> {
  const body = await response.text();
  const detail = response.headers.get("content-type") === "text/plain" ? body.slice(0, 200) : "";
  // After negotiating, the same statuses mean that the connection or its credentials have ended.
  const advice = (url.pathname.endsWith("/negotiate") && ADVICE[response.status]) || "";
  const reason = detail.replace(/^not found$/i, "") || advice;
  return localError(code, `${describe(url)} answered ${response.status}. ${reason}`.trim());
}
