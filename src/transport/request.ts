import type { IncomingHttpHeaders, IncomingMessage } from "../adapters/node/public-types.js";
import { CONNECTION_TOKEN_HEADER } from "../protocol/negotiation.js";
import type { HttpRequest } from "./http.js";

/** An HTTP request to a hub, as `authenticate` sees it. */
export interface HubRequest {
  /** The bearer token of the `Authorization` header, else the `access_token` query parameter. */
  readonly token: string | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly query: URLSearchParams;
  readonly cookies: ReadonlyMap<string, string>;
  /** Node's own request. */
  readonly raw: IncomingMessage;
}

export class ParsedRequest implements HubRequest {
  readonly raw: IncomingMessage;
  readonly headers: IncomingHttpHeaders;
  readonly search: string;
  readonly query: URLSearchParams;
  readonly #http: HttpRequest;

  constructor(http: HttpRequest) {
    this.raw = http.raw;
    this.headers = http.headers;
    this.search = /\?(.*)/.exec(http.url)?.[1] ?? "";
    this.query = new URLSearchParams(this.search);
    this.#http = http;
  }

  get http(): HttpRequest {
    return this.#http;
  }

  get token(): string | undefined {
    return (
      /^bearer +(\S.*)/i.exec(this.headers.authorization ?? "")?.[1] ?? (this.parameter("access_token") || undefined)
    );
  }

  get cookies(): ReadonlyMap<string, string> {
    return cookiesOf(this.headers);
  }

  /** ASP.NET Core reads query names in any case, and joins the values of a repeated name. */
  parameter(lowerCaseName: string): string | undefined {
    const values: string[] = [];
    for (const [name, value] of this.query) if (name.toLowerCase() === lowerCaseName) values.push(value);
    return values.length > 0 ? values.join(",") : undefined;
  }
}

/** Of several with one name, the first counts: a browser sends the one with the longest path first. */
export function cookiesOf(headers: IncomingHttpHeaders): ReadonlyMap<string, string> {
  const cookies = new Map<string, string>();
  for (const [name, value] of cookiePairs(headers)) {
    if (name && !cookies.has(name)) cookies.set(name, percentDecode(value.replace(/^"(.*)"$/, "$1")));
  }
  return cookies;
}

/** Whatever in a request could let someone else in, both as it was sent and as `authenticate` sees it. */
export function secretsOf(http: HttpRequest): string[] {
  const { headers, search, query, cookies } = new ParsedRequest(http);
  const isSecret = ([name = ""]: readonly string[]): boolean => /^(access_token|id|connectionToken)$/i.test(name);
  const parameters = search.split("&").map(splitPair);
  const pairs = [...[...parameters, ...query].filter(isSecret), ...cookies, ...cookiePairs(headers)];
  return [
    headers.authorization?.replace(/^\S+ +/, "") ?? "",
    String(headers[CONNECTION_TOKEN_HEADER] ?? ""),
    ...pairs.map(([, value]) => value),
  ];
}

function cookiePairs({ cookie }: IncomingHttpHeaders): [string, string][] {
  return cookie?.split(";").map(splitPair) ?? [];
}

/** A pair with no `=` has no name. */
function splitPair(pair: string): [string, string] {
  const at = pair.indexOf("=");
  return [pair.slice(0, Math.max(at, 0)).trim(), pair.slice(at + 1).trim()];
}

/** Text that is not percent-encoded UTF-8 stays as it is. */
export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
