import { describe } from "../../client/transports/http.js";
import type { Negotiation } from "../../protocol/negotiation.js";
import { Fault } from "./faults.js";
import type { Visit } from "./probe-client.js";
import { type Answer, faultOf, isSuccess, locationOf } from "./responses.js";

const MAX_HOPS = 10;

export interface Offer {
  /** The hub's address, with the connection's id. */
  readonly url: URL;
  readonly transports: NonNullable<Negotiation["availableTransports"]>;
}

/** Gets a connection, wherever the hub sends its clients. `atHop` runs for each server that negotiates. */
export async function negotiate(visit: Visit, atHop?: (request: URL) => Promise<void>): Promise<Offer> {
  for (let hops = 0; hops < MAX_HOPS; hops++) {
    const answer = await visit.request("POST", negotiateUrl(visit.url, "negotiateVersion", "1"));
    const moved = [307, 308].includes(answer.status) ? locationOf(answer) : undefined;
    if (moved?.pathname.endsWith("/negotiate")) {
      moved.pathname = moved.pathname.slice(0, -"/negotiate".length);
      visit.move(moved);
      continue;
    }
    const { url, accessToken, error, connectionToken, connectionId, availableTransports } = fieldsOf(answer);
    if (typeof url === "string" && URL.canParse(url, visit.url.href)) {
      await atHop?.(answer.url);
      visit.handOver(new URL(url, visit.url), typeof accessToken === "string" ? accessToken : undefined);
      continue;
    }
    if (!Array.isArray(availableTransports)) {
      await checkClassic(visit, answer);
      throw typeof error === "string" ? new Fault("server-error", `Negotiate was refused: ${error}`) : faultOf(answer);
    }
    await atHop?.(answer.url);
    const connection = new URL(visit.url);
    connection.searchParams.set("id", connectionToken ?? connectionId ?? "");
    return { url: connection, transports: availableTransports.filter((it) => Array.isArray(it?.transferFormats)) };
  }
  throw new Fault("server-error", `${describe(visit.target.url)} redirects ${MAX_HOPS} times or more.`);
}

function negotiateUrl(hub: URL, parameter: string, value: string): URL {
  const url = new URL(hub);
  url.pathname = url.pathname.replace(/\/?$/, "/negotiate");
  url.searchParams.set(parameter, value);
  return url;
}

function fieldsOf(answer: Answer): Negotiation & { ProtocolVersion?: unknown } {
  try {
    return isSuccess(answer) ? Object(JSON.parse(answer.body)) : {};
  } catch {
    return {};
  }
}

/** Classic clients negotiate with GET, which may be all that such a server takes. */
async function checkClassic(visit: Visit, answer: Answer): Promise<void> {
  const second = [400, 404, 405, 500].includes(answer.status)
    ? await visit.request("GET", negotiateUrl(visit.url, "clientProtocol", "1.5")).catch(() => answer)
    : answer;
  if (fieldsOf(second).ProtocolVersion === undefined) return;
  throw new Fault("classic", `${describe(visit.url)} is a classic ASP.NET SignalR server, not an ASP.NET Core one.`);
}
