import { createHmac } from "node:crypto";
import type { OutgoingHttpHeaders } from "node:http";
import { decodeJwt } from "jose";
import type { Call } from "../../hub/types.js";
import type { HttpRequest } from "../../transport/http.js";
import { ParsedRequest } from "../../transport/request.js";
import { escapeText, type UpstreamEvent } from "./upstream.js";

/** These claims describe the token and not its user, so upstreams are not sent them. */
const TOKEN_CLAIMS = /^(aud|exp|iat|nbf|asrs\.s\..*)$/;

/**
 * Escapes characters that a header cannot carry, spaces at either end, and `%`, so that different texts stay different.
 */
const headerText = (text: string): string => text.replace(/[^ -$&-~]+|^ | $/g, escapeText);

/** Commas separate claims, so they are escaped to keep a value from adding a claim of its own. */
const claimText = (text: string): string => headerText(text).replaceAll(",", "%2C");

function claimsOf(token: string): string {
  const claims = Object.entries(decodeJwt(token)).filter(([type]) => !TOKEN_CLAIMS.test(type));
  const lines = claims.flatMap(([type, values]) =>
    [values].flat().map((value) => {
      const text = typeof value === "string" ? value : JSON.stringify(value);
      return `${claimText(type).replaceAll(" ", "%20")}: ${claimText(text)}`;
    }),
  );
  return lines.join(", ");
}

/** What an upstream is told of an event and of its connection. */
export function headersOf(accessKey: string, call: Pick<Call, "connection" | "user">, upstreamEvent: UpstreamEvent) {
  const { id, headers, query } = call.connection;
  // The token was verified when the connection was authorized.
  const { token = "" } = new ParsedRequest({ headers, url: `?${query}` } as HttpRequest);
  const claims = claimsOf(token);
  const open = [...query].filter(([name]) => !/^(access_token|id)$/i.test(name));
  return {
    "X-ASRS-Connection-Id": id,
    "X-ASRS-Hub": upstreamEvent.hub,
    "X-ASRS-Category": upstreamEvent.category,
    "X-ASRS-Event": headerText(upstreamEvent.event),
    "X-ASRS-Signature": `sha256=${createHmac("sha256", accessKey).update(id).digest("hex")}`,
    "X-ASRS-Client-Query": `?${new URLSearchParams(open)}`,
    ...(call.user && { "X-ASRS-User-Id": headerText(call.user.id) }),
    ...(claims && { "X-ASRS-User-Claims": claims }),
  } satisfies OutgoingHttpHeaders;
}
