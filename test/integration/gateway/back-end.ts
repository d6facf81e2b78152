import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type RequestListener, request, type ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { type GatewayOptions, startGateway } from "hubwire/gateway";
import { AsyncQueue } from "../../support/async.js";
import { listenForTest } from "../../support/ports.js";
import { negotiate, rawClient } from "../../support/raw.js";
import { owned } from "../../support/redis.js";

export const KEY = "c2VjcmV0IGZvciB0aGUgdGVzdHMgb2YgYSBnYXRld2F5IQ==";
export const V1 = "/api/v1/hubs/chat";
export const DATED = "/api/hubs/chat";
export const message = (...args: unknown[]) => JSON.stringify({ target: "message", arguments: args });

/** By hand, as a back end with no library would. */
export function sign(claims: object, { key = KEY as string | Buffer, alg = "HS256" } = {}): string {
  const parts = [{ alg }, { exp: Math.floor(Date.now() / 1000) + 3600, ...claims }];
  const text = parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${text}.${
    alg === "none"
      ? ""
      : createHmac(`sha${alg.slice(2)}`, key)
          .update(text)
          .digest("base64url")
  }`;
}

export async function serveHttp(listener: RequestListener): Promise<string> {
  const http = createServer(listener);
  return listenForTest(http);
}

export interface Hook {
  url: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
  response: ServerResponse;
}

/** An upstream that keeps what it is posted. With no `answer`, the test ends each response. */
export async function upstream(answer?: (hook: Hook) => unknown) {
  const hooks = new AsyncQueue<Hook>();
  const url = await serveHttp(async (incoming, response) => {
    // The gateway may give up on it halfway.
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const hook = { url: incoming.url!, headers: incoming.headers, body, response };
    hooks.put(hook);
    answer?.(hook);
  });
  return { url, hooks, urlTemplate: `${url}/{hub}/{category}/{event}` };
}

interface RestOptions {
  body?: string | Uint8Array;
  /** `null` sends none. */
  token?: string | null;
  headers?: Record<string, string>;
}

/** What a back end and its clients do with a gateway at `url`. */
export function backEnd(url: string, endpoint = url) {
  const clientToken = (claims: object = {}, hub = "chat") => sign({ aud: `${endpoint}/client/?hub=${hub}`, ...claims });

  /** Not by `fetch`, which would tidy the path and refuse some bodies. A dated path gets its version. */
  async function rest(method: string, target: string, { body = "", token, headers }: RestOptions = {}) {
    const lacksVersion = target.startsWith("/api/hubs/") && !target.includes("api-version");
    const path = lacksVersion ? `${target}${target.includes("?") ? "&" : "?"}api-version=2024-12-01` : target;
    if (token === undefined) token = sign({ aud: endpoint + target.split("?")[0] });
    const all = { ...(token && { authorization: `Bearer ${token}` }), "content-length": Buffer.byteLength(body) };
    const sent = request(url, { method, path, headers: { ...all, ...headers } });
    const [reply] = await once(sent.end(body), "response");
    const text = String(await buffer(reply));
    return { status: reply.statusCode as number, code: reply.headers["x-ms-error-code"], text, headers: reply.headers };
  }

  /** It negotiates here, and opens its socket at `via`. */
  async function connect(nameid?: string, { claims = {}, hub = "chat", query = "", via = url } = {}) {
    const token = clientToken({ nameid, ...claims }, hub);
    const search = `hub=${hub}&access_token=${token}${query}`;
    const { connectionId: id, connectionToken } = await negotiate(`${url}/client`, `${search}&negotiateVersion=1`);
    const client = await rawClient(`${via}/client/?${search}&id=${connectionToken}`);
    /** The first argument of each message that has been sent to it so far. */
    async function heard(): Promise<unknown[]> {
      await rest("POST", `/api/v1/hubs/${hub}/connections/${id}`, { body: '{"target":"end"}' });
      const all: unknown[] = [];
      for (let next = await client.next(); next.target !== "end"; next = await client.next())
        all.push(next.arguments[0]);
      return all;
    }
    return { ...client, id: id as string, heard };
  }

  return { clientToken, rest, connect };
}

export async function gateway(options: Partial<GatewayOptions> = {}) {
  const logs: string[] = [];
  const log = (details: object, text: string) => void logs.push(`${text} ${JSON.stringify(details)}`);
  const started = await owned(
    startGateway({ accessKey: KEY, logger: { debug() {}, warn: log, error: log }, ...options }),
  );
  return { ...started, ...backEnd(started.url, started.endpoint), logs };
}
