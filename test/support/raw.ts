import { once } from "node:events";
import { onTestFinished } from "vitest";
import { type ClientOptions, WebSocket } from "ws";
import { AsyncQueue } from "./async.js";

export const RS = "\x1e";
export const record = (message: object) => JSON.stringify(message) + RS;

/** A WebSocket that speaks JSON by hand, for what no client would send. It has not yet sent its handshake. */
export async function rawSocket(url: string, options?: ClientOptions) {
  const ws = new WebSocket(url.replace("http", "ws"), options);
  const messages = new AsyncQueue<any>();
  const frames: string[] = [];
  ws.on("message", (data) => {
    frames.push(String(data));
    for (const text of String(data).split(RS).slice(0, -1)) messages.put(JSON.parse(text));
  });
  const closed = new Promise<number>((resolve) => ws.on("close", resolve)).finally(() => messages.end());
  await once(ws, "open");
  ws.on("error", () => {});
  onTestFinished(() => ws.terminate());
  return {
    ws,
    frames,
    messages,
    closed,
    /** All in one frame. */
    send: (...sent: object[]) => ws.send(sent.map(record).join("")),
    /** The next message that is neither a ping nor an acknowledgement. */
    async next() {
      for (;;) {
        const message = await messages.take();
        if (message.type !== 6 && message.type !== 8) return message;
      }
    },
  };
}

/** As `rawSocket`, after a successful handshake. */
export async function rawClient(url: string, options?: ClientOptions & { version?: number }) {
  const raw = await rawSocket(url, options);
  raw.send({ protocol: "json", version: options?.version ?? 1 });
  const reply = await raw.messages.take();
  if (reply.error) throw new Error(reply.error);
  return raw;
}

export async function negotiate(url: string, query = "negotiateVersion=1", init: RequestInit = {}) {
  const response = await fetch(`${url}/negotiate?${query}`, { method: "POST", ...init });
  return response.json() as Promise<any>;
}

export const invocation = (invocationId: string | undefined, target: string, ...args: unknown[]) => ({
  type: 1,
  invocationId,
  target,
  arguments: args,
});
