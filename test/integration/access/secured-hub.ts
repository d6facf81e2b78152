import { once } from "node:events";
import { type OutgoingHttpHeaders, request } from "node:http";
import * as signalr from "@microsoft/signalr";
import { contract, event, method, typed } from "hubwire";
import type { TransportName } from "hubwire/client";
import { jwt } from "hubwire/jwt";
import { type HubOptions, implement, type ServerOptions } from "hubwire/server";
import { SignJWT } from "jose";
import { onTestFinished, vi } from "vitest";
import { AsyncQueue } from "../../support/async.js";
import { serve } from "../../support/serve.js";

export const TRANSPORTS: TransportName[] = ["WebSockets", "ServerSentEvents", "LongPolling"];

const secret = Buffer.alloc(32, "secured");
export const authenticate = jwt({ secret, issuer: "login", audience: "secured", cookie: "session" });

export function tokenFor(sub: string, { roles = [] as string[], seconds = 3600 } = {}) {
  const claims = { sub, roles, iss: "login", aud: "secured", exp: Math.floor(Date.now() / 1000) + seconds };
  return new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(secret);
}

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

export const secured = contract("Secured", {
  server: {
    me: method({ returns: typed<string>() }),
    shred: method({ returns: typed<string>() }),
  },
  client: { memo: event({ args: [typed<string>()] }) },
});

/** Serves a hub that takes `tokenFor`'s tokens, and keeps what happens in it. */
export async function serveSecuredHub(rules: HubOptions<typeof secured> = {}, options: ServerOptions = {}) {
  const [arrivals, departures] = [[] as string[], new AsyncQueue<string>()];
  const shred = vi.fn(() => "shredded");
  const hub = implement(
    secured,
    { me: (call) => call.user?.id ?? "nobody", shred },
    {
      onConnected: (call) => arrivals.push(call.connection.id),
      onDisconnected: (_call, { reason }) => departures.put(reason),
      ...rules,
    },
  );
  const served = await serve(hub, { authenticate, ...options });
  return { ...served, arrivals, departures, shred, memo: served.server.hub(secured).clients.all.memo };
}

/** Connects the stock client, which is stopped when the test ends. */
export async function stockClient(url: string, transport: TransportName, options: signalr.IHttpConnectionOptions) {
  const connection = new signalr.HubConnectionBuilder()
    .withUrl(url, { transport: signalr.HttpTransportType[transport], ...options })
    .withAuthenticationRefresh()
    .configureLogging(signalr.LogLevel.None)
    .build();
  onTestFinished(() => connection.stop());
  await connection.start();
  return connection;
}

/** Stops the date, but no timer, so that a token ends when the test says and not when a busy machine gets there. */
export function stopTheDate(): (seconds: number) => void {
  vi.useFakeTimers({ toFake: ["Date"], now: Math.floor(Date.now() / 1000) * 1000 });
  onTestFinished(() => void vi.useRealTimers());
  return (seconds) => void vi.setSystemTime(Date.now() + seconds * 1000);
}

export const UPGRADE = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": Buffer.alloc(16).toString("base64"),
};

/** The status of a request. `fetch` would not let a test choose `Host`, or ask for an upgrade. */
export async function statusOf(method: string, url: string, headers: OutgoingHttpHeaders = {}, body?: string) {
  const sent = request(url, { method, headers, agent: false }).end(body);
  const [response] = await Promise.race([once(sent, "response"), once(sent, "upgrade")]);
  response.socket.destroy();
  return response.statusCode as number;
}
