import { describe } from "../../client/transports/http.js";
import type { Negotiation } from "../../protocol/negotiation.js";
import { Fault } from "./faults.js";
import type { ProbeClient } from "./probe-client.js";
import { faultOf, type HttpResponse, isSuccess, locationOf } from "./responses.js";

const MAX_HOPS = 10;

export interface Negotiated {
  /** The hub's address, with the connection's id. */
  readonly url: URL;
  readonly transports: NonNullable<Negotiation["availableTransports"]>;
}

/** Negotiates a connection, and follows redirects. `atHop` runs for each server that negotiates. */
export async function negotiate(client: ProbeClient, atHop?: (request: URL) => Promise<void>): Promise<Negotiated> {
  for (let hops = 0; hops < MAX_HOPS; hops++) {
    const answer = await client.request("POST", negotiateUrl(client.url, "negotiateVersion", "1"));
    const moved = [307, 308].includes(answer.status) ? locationOf(answer) : undefined;
    if (moved?.pathname.endsWith("/negotiate")) {
      moved.pathname = moved.pathname.slice(0, -"/negotiate".length);
      client.followHttpRedirect(moved);
      continue;
    }
    const { url, accessToken, error, connectionToken, connectionId, availableTransports } = fieldsOf(answer);
    if (typeof url === "string" && URL.canParse(url, client.url.href)) {
      await atHop?.(answer.url);
      client.followNegotiateRedirect(
        new URL(url, client.url),
        typeof accessToken === "string" ? accessToken : undefined,
      );
      continue;
    }
    if (!Array.isArray(availableTransports)) {
      await checkClassic(client, answer);
      throw typeof error === "string" ? new Fault("server-error", `Negotiate was refused: ${error}`) : faultOf(answer);
    }
    await atHop?.(answer.url);
    const connection = new URL(client.url);
    connection.searchParams.set("id", connectionToken ?? connectionId ?? "");
    return { url: connection, transports: availableTransports.filter((it) => Array.isArray(it?.transferFormats)) };
  }
  throw new Fault("server-error", `${describe(client.target.url)} redirects ${MAX_HOPS} times or more.`);
}

function negotiateUrl(hub: URL, parameter: string, value: string): URL {
  const url = new URL(hub);
  url.pathname = url.pathname.replace(/\/?$/, "/negotiate");
  url.searchParams.set(parameter, value);
  return url;
}

function fieldsOf(answer: HttpResponse): Negotiation & { ProtocolVersion?: unknown } {
  try {
    return isSuccess(answer) ? Object(JSON.parse(answer.body)) : {};
  } catch {
    return {};
  }
}

/** Classic clients negotiate with GET, and a classic server may accept no other method. */
async function checkClassic(client: ProbeClient, answer: HttpResponse): Promise<void> {
  const second = [400, 404, 405, 500].includes(answer.status)
    ? await client.request("GET", negotiateUrl(client.url, "clientProtocol", "1.5")).catch(() => answer)
    : answer;
  if (fieldsOf(second).ProtocolVersion === undefined) return;
  throw new Fault("classic", `${describe(client.url)} is a classic ASP.NET SignalR server, not an ASP.NET Core one.`);
}
