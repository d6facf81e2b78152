import { localError } from "../../contract/errors.js";
import type { Encoded } from "../../protocol/codec.js";
import type { Settings } from "../options.js";

/** Makes one connection's HTTP requests, with its headers, token and cookies. */
export class Http {
  token: string | undefined;
  readonly #settings: Settings;
  /** Node keeps no cookies, and a load balancer may need its own back. A browser shows us none. */
  readonly #cookies = new Map<string, string>();
  #tokenIsFixed = false;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Asks the application for a token, unless a redirect has supplied one. */
  async renewToken(): Promise<void> {
    if (!this.#tokenIsFixed) this.token = await this.#settings.accessToken?.();
    // `Headers` would refuse it with an error that quotes it, and that error is logged.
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

  /** Tries once more with a new token after a 401. Throws for a refusal or a network failure, and for no other status. */
  async request(
    method: string,
    url: URL,
    signal: AbortSignal,
    body?: Encoded,
    extra?: Record<string, string>,
  ): Promise<Response> {
    const { credentials } = this.#settings;
    const send = (): Promise<Response> =>
      fetch(url, {
        method,
        credentials,
        headers: this.headers(extra),
        body: body as BodyInit,
        signal: own(signal),
      }).catch((cause: Error) => {
        // Node says why. A browser does not, and there the reason may also be CORS.
        const why = (cause.cause as { code?: string } | undefined)?.code ?? "down, or not allowed by CORS";
        throw localError(
          "CONNECT_FAILED",
          `Cannot reach ${describe(url)} (${why}). Check the URL and the server.`,
          cause,
        );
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
    if (response.status === 401) throw await failure("UNAUTHORIZED", url, response);
    if (response.status === 403) throw await failure("FORBIDDEN", url, response);
    return response;
  }

  /** As `request`, but any status other than success throws. */
  async expect(...args: Parameters<Http["request"]>): Promise<Response> {
    const response = await this.request(...args);
    if (!response.ok) throw await failure("CONNECT_FAILED", args[1], response);
    return response;
  }
}

/**
 * Gives each request a signal of its own. Node's `fetch` leaves its listener on a signal until the request is
 * collected, and warns of a leak once a long-lived one has gathered enough.
 */
function own(signal: AbortSignal): AbortSignal {
  return AbortSignal.any?.([signal]) ?? signal;
}

/** Leaves out the query, which holds tokens. */
export function describe(url: URL): string {
  return url.origin + url.pathname;
}

/** What to try, where the server gives no reason of its own. */
const ADVICE: Readonly<Record<number, string>> = {
  401: "Sign in, or pass accessToken.",
  404: "Check that a hub is mapped at this path.",
};

async function failure(
  code: "UNAUTHORIZED" | "FORBIDDEN" | "CONNECT_FAILED",
  url: URL,
  response: Response,
): Promise<Error> {
  const body = await response.text();
  const detail = response.headers.get("content-type") === "text/plain" ? body.slice(0, 200) : "";
  // Later in a connection's life, the same statuses mean that it or its credentials have ended.
  const advice = (url.pathname.endsWith("/negotiate") && ADVICE[response.status]) || "";
  return localError(
    code,
    `${describe(url)} answered ${response.status}. ${detail.replace(/^not found$/i, "") || advice}`.trim(),
  );
}
