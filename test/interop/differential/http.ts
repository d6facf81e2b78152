import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { type Sendable, show, toWire } from "./wire.js";

export interface Sending {
  readonly headers?: Record<string, string>;
  readonly body?: Sendable;
}

/** Those that a client, a browser or a cache acts on. */
const HEADERS = [
  "content-type",
  "content-encoding",
  "cache-control",
  "pragma",
  "expires",
  "www-authenticate",
  "access-control-allow-origin",
];

/** Resolves with the head of the answer. Each request has a socket of its own, so that none waits behind another. */
export async function send(method: string, url: string, signal: AbortSignal, { headers, body }: Sending = {}) {
  const sent = request(url, { method, headers, signal, agent: false });
  sent.on("error", () => {}).end(body === undefined ? undefined : toWire(body));
  const [response] = await once(sent, "response");
  return (response as IncomingMessage).on("error", () => {});
}

export function showHead({ statusCode, headers }: IncomingMessage): string {
  return [statusCode, ...HEADERS.flatMap((name) => (name in headers ? `${name}: ${headers[name]}` : []))].join(" | ");
}

export async function readAnswer(response: IncomingMessage) {
  const body = await buffer(response);
  const line = body.length > 0 ? `${showHead(response)} | ${show(body)}` : showHead(response);
  return { status: response.statusCode, body: body.toString(), line };
}
