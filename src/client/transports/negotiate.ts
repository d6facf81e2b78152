import { localError } from "../../contract/errors.js";
import { CONNECTION_TOKEN_HEADER, type Negotiation, TRANSPORTS } from "../../protocol/negotiation.js";
import type { Settings } from "../options.js";
import { describe, Http } from "./http.js";
import { openers } from "./open.js";
import type { Negotiate } from "./transport.js";

const MAX_REDIRECTS = 100;

/** Negotiates with a hub over HTTP. A bad URL or transport name throws at once, since no retry could fix it. */
export function negotiator(address: string | URL, settings: Settings): Negotiate {
  const start = parseUrl(address);
  for (const [name, value] of Object.entries(settings.query ?? {})) start.searchParams.set(name, value);
  if (!settings.transports.every((name) => TRANSPORTS.includes(name))) {
    throw localError("INVALID_OPTION", `transports may list ${TRANSPORTS.join(", ")}.`);
  }

  return async (failed, signal) => {
    const http = new Http(settings);
    await http.renewToken();
    if (settings.skipNegotiation) {
      if (failed.length > 0) return undefined;
      return { transport: "WebSockets", open: (events, signal) => openers.WebSockets(start, http, events, signal) };
    }

    const { url, offer } = await followRedirects(start, http, settings, signal);
    const format = settings.protocol.binary ? "Binary" : "Text";
    const usable = (offer.availableTransports ?? []).filter(
      ({ transport, transferFormats }) => settings.transports.includes(transport) && transferFormats.includes(format),
    );
    if (usable.length === 0) {
      const wanted = `${settings.transports} for ${settings.protocol.name}`;
      throw localError("REFUSED", `${describe(url)} offers none of ${wanted}.`);
    }
    const transport = usable.find((choice) => !failed.includes(choice.transport))?.transport;
    if (!transport) return undefined;
    const token = offer.connectionToken ?? offer.connectionId ?? "";
    url.searchParams.set("id", token);
    let opened = false;
    return {
      id: offer.connectionId,
      transport,
      stateful: offer.useStatefulReconnect && transport === "WebSockets",
      lifetimeSeconds: offer.tokenLifetimeSeconds,
      async open(events, signal) {
        if (opened) await http.renewToken();
        opened = true;
        return openers[transport](url, http, events, signal);
      },
      async renew(signal) {
        // A renewal goes to the original URL even after a redirect, with the application's token and not the
        // redirect's.
        const via = describe(url) === describe(start) ? http : new Http(settings);
        await via.renewToken();
        const headers = { [CONNECTION_TOKEN_HEADER]: token };
        const response = await via.expect("POST", actionUrl(start, "refresh"), signal, undefined, headers);
        const { accessToken, tokenLifetimeSeconds } = (await response.json()) as Negotiation;
        if (accessToken) http.token = accessToken;
        return tokenLifetimeSeconds;
      },
    };
  };
}

function parseUrl(address: string | URL): URL {
  try {
    const url = new URL(String(address).replace(/^ws(s?:)/, "http$1"), globalThis.location?.href);
    if (/^https?:/.test(url.protocol)) return url;
  } catch {
    // Reported below.
  }
  throw localError("INVALID_OPTION", "A hub's URL must be like http://localhost:5000/chat or, in a browser, /chat.");
}

function actionUrl(hub: URL, action: string): URL {
  const url = new URL(hub);
  url.pathname = url.pathname.replace(/\/?$/, `/${action}`);
  return url;
}

async function followRedirects(
  start: URL,
  http: Http,
  settings: Settings,
  signal: AbortSignal,
): Promise<{ url: URL; offer: Negotiation }> {
  let url = new URL(start);
  for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const request = actionUrl(url, "negotiate");
    request.searchParams.set("negotiateVersion", "1");
    if (settings.statefulReconnect) request.searchParams.set("useStatefulReconnect", "true");
    const response = await http.expect("POST", request, signal);
    const offer = (await response.json().catch(() => undefined)) as Negotiation | undefined;
    if (!offer) throw localError("CONNECT_FAILED", `${describe(request)} did not answer with JSON. Check the URL.`);
    if (offer.error) throw localError("REFUSED", offer.error);
    if (!offer.url) return { url, offer };
    url = new URL(offer.url, url);
    http.redirected(offer.accessToken);
  }
  throw localError("REFUSED", `${describe(start)} redirects more than ${MAX_REDIRECTS} times.`);
}
