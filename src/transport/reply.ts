import { utf8Length } from "../util/bytes.js";
import type { HttpResponse, HttpUpgrade } from "./http.js";

/** Thrown to answer a request with an HTTP error. */
export class Refusal {
  readonly status: number;
  readonly body: string | object;

  constructor(status: number, body: string | object = "") {
    this.status = status;
    this.body = body;
  }
}

export const UNKNOWN_CONNECTION = "No Connection with that ID";

export const NO_CACHE = {
  "Cache-Control": "no-cache, no-store",
  Pragma: "no-cache",
  Expires: "Thu, 01 Jan 1970 00:00:00 GMT",
};

/** Both keep proxies and compression middleware from holding a stream's parts back. */
export const NO_BUFFERING = { "Content-Encoding": "identity", "X-Accel-Buffering": "no" };

function describe(status: number, body: string | object): { headers: Record<string, string | number>; text: string } {
  const text = typeof body === "string" ? body : JSON.stringify(body);
  const headers: Record<string, string | number> = {};
  // In ASP.NET Core these two come from its authorization middleware, which sets no type.
  if (text !== "" || (status !== 401 && status !== 403))
    headers["Content-Type"] = typeof body === "string" ? "text/plain" : "application/json";
  if (status !== 204) headers["Content-Length"] = utf8Length(text);
  if (status === 401) headers["WWW-Authenticate"] = "Bearer";
  return { headers, text };
}

/** Answers with text, or with an object as JSON. */
export function reply(response: HttpResponse, status: number, body: string | object = ""): void {
  if (response.started) return response.abort();
  const { headers, text } = describe(status, body);
  response.send(status, headers, text);
}

export function refuseUpgrade(upgrade: Pick<HttpUpgrade, "send">, { status, body }: Refusal): void {
  const { headers, text } = describe(status, body);
  // The one text that ASP.NET Core sends with no type, and only to a WebSocket.
  if (body === UNKNOWN_CONNECTION) delete headers["Content-Type"];
  upgrade.send(status, headers, text);
}
