import type { IncomingHttpHeaders } from "node:http";
import { HubError } from "../../index.js";
import type { HubRequest } from "../../server/index.js";

// Any port is accepted, so that the page still works through a forwarded port.
const LOOPBACK_HOST = /^(?:localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d+)?$/i;

/**
 * Why a request must be refused, if it must. Binding to loopback does not keep out another site's page in the user's
 * own browser: it can point its name at 127.0.0.1, which shows in Host, or open a WebSocket, which shows in Origin.
 */
export function refusal({ host, origin }: IncomingHttpHeaders): string | undefined {
  if (host === undefined || !LOOPBACK_HOST.test(host)) {
    return "The dashboard answers only to localhost and 127.0.0.1. Open it by one of those names.";
  }
  if (origin !== undefined && origin.toLowerCase().replace(/^https?:\/\//, "") !== host.toLowerCase()) {
    return "The dashboard does not answer pages from another origin.";
  }
  return undefined;
}

/**
 * An `authenticate` that refuses all but this machine. It is not a rule, since a rule sees only headers, and anyone on
 * the network can send `Host: localhost`.
 */
export function onlyLocal({ raw, headers }: HubRequest): undefined {
  const isLoopback = /^(::1|(::ffff:)?127\.[\d.]+)$/.test(raw.socket.remoteAddress ?? "");
  const isRelayed = Object.keys(headers).some((name) => /^(forwarded|via|x-real-ip|x-forwarded-.*)$/.test(name));
  const reason =
    isLoopback && !isRelayed
      ? refusal(headers)
      : "The dashboard answers only to its own machine. To open it to others, give it a token or a rule.";
  if (reason) throw new HubError("UNAUTHORIZED", reason);
}
