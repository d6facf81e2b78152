import type { HubFlags } from "../call/flags.js";
import type { HubTarget } from "../call/target.js";
import { type HttpResponse, networkFault } from "./responses.js";

const MAX_BODY_CHARACTERS = 2 ** 16;

export interface RequestOptions {
  readonly headers?: Record<string, string>;
  readonly body?: string;
  /** Leaves out the token, the cookies and the user's headers, as a preflight does. */
  readonly bare?: boolean;
}

/** A minimal client. The real one follows redirects and falls back to other transports, which would hide the faults. */
export class ProbeClient {
  url: URL;
  token: string | undefined;
  /** Sends the token in the query string, as a browser must for a WebSocket and for server-sent events. */
  tokenInQuery = false;
  #headers: Record<string, string>;
  readonly #cookies = new Map<string, string>();

  constructor(
    readonly target: HubTarget,
    readonly flags: DoctorFlags,
  ) {
    this.url = new URL(target.url);
    this.token = target.token;
    this.#headers = target.headers;
  }

  /** Follows a redirect in the body of a negotiate response, such as one to Azure's service. */
  followNegotiateRedirect(url: URL, token: string | undefined): void {
    this.target.hide(token);
    this.#cookies.clear();
    this.url = url;
    this.token = token || this.token;
  }

  /** Follows an HTTP redirect, which carries no credentials to another origin. */
  followHttpRedirect(url: URL): void {
    if (url.origin !== this.url.origin) {
      this.#cookies.clear();
      this.#headers = {};
      this.token = undefined;
    }
    this.url = url;
  }

  deadline(): AbortSignal {
    return AbortSignal.timeout(Math.ceil(this.flags.timeout * 1000));
  }

  /** The address and the headers of a request, with its credentials. */
  prepare(address: URL, mayUseQuery: boolean): { url: URL; headers: Record<string, string> } {
    const url = new URL(address);
    const headers = { ...this.#headers };
    if (this.token && this.tokenInQuery && mayUseQuery) url.searchParams.set("access_token", this.token);
    else if (this.token) headers.authorization = `Bearer ${this.token}`;
    if (this.#cookies.size > 0) headers.cookie = [headers.cookie ?? [], ...this.#cookies.values()].flat().join("; ");
    return { url, headers };
  }

  /** Resolves when the headers have come. */
  async open(method: string, address: URL, options: RequestOptions, signal: AbortSignal): Promise<Response> {
    const { url, headers } = this.prepare(address, options.headers?.accept === "text/event-stream");
    const response = await fetch(url, {
      method,
      signal,
      body: options.body,
      redirect: "manual",
      // Reusing a socket would hide a load balancer that chooses a server for each socket.
      headers: { ...(options.bare ? {} : headers), ...options.headers, connection: "close" },
    }).catch((error: Error) => Promise.reject(networkFault(url, error)));
    for (const line of response.headers.getSetCookie()) {
      this.#cookies.set(line.split("=")[0] as string, line.split(";")[0] as string);
    }
    return response;
  }

  async request(method: string, url: URL, options: RequestOptions = {}): Promise<HttpResponse> {
    return readResponse(url, await this.open(method, url, options, this.deadline()));
  }
}

export async function readResponse(url: URL, { status, headers, body }: Response): Promise<HttpResponse> {
  return { url, status, headers, body: await readStart(body) };
}

/** As much of a body as arrives, up to a limit. */
export async function readStart(chunks: AsyncIterable<Uint8Array> | null): Promise<string> {
  let text = "";
  try {
    for await (const chunk of chunks ?? []) {
      text += Buffer.from(chunk).toString();
      if (text.length > MAX_BODY_CHARACTERS) break;
    }
  } catch {
    // The status and the partial body are more useful than the error.
  }
  return text;
}

export interface DoctorFlags extends HubFlags {
  origin?: string;
  credentials: boolean;
  timeout: number;
}
