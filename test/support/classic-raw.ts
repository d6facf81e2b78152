import type { ClassicOptions } from "hubwire/classic";
import { serveClassic } from "hubwire/classic";
import { createServer, type HubServer, type ServerOptions } from "hubwire/server";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { AsyncQueue } from "./async.js";
import { recordingLogger } from "./serve.js";

export const CLASSIC_TRANSPORTS = ["webSockets", "serverSentEvents", "longPolling"] as const;

/** Serves whatever `map` maps, also to classic clients, until the test ends. */
export async function serveBoth(
  map: (server: HubServer) => unknown,
  options: ServerOptions = {},
  classic: ClassicOptions = {},
) {
  const log = recordingLogger();
  const server = createServer({ logger: log, drainTimeoutMs: 100, closeTimeoutMs: 1000, ...options });
  serveClassic(server, classic);
  map(server);
  const { url } = await server.listen();
  onTestFinished(() => server.close());
  return { server, url, log };
}

/** A classic client that takes one step at a time, and shows what is on the wire. */
export class RawClassic {
  /** Hub messages, then any envelope that ends the connection. */
  readonly messages = new AsyncQueue<any>();
  /** Every frame, as text. */
  readonly frames: string[] = [];
  readonly query: Record<string, string>;
  headers: Record<string, string> = {};
  origin: string;
  id = "";
  cursor = "0";
  socket: WebSocket | undefined;
  /** Called when a transport ends other than by `drop`. */
  onLost = () => {};
  #pipe = new AbortController();
  #calls = 0;

  constructor(origin: string, transport: string, hubs: readonly string[], query: Record<string, string> = {}) {
    this.origin = origin;
    const connectionData = JSON.stringify(hubs.map((name) => ({ name })));
    this.query = { clientProtocol: "2.1", transport, connectionData, ...query };
    onTestFinished(() => this.drop());
  }

  request(action: string, form?: Record<string, string>, signal?: AbortSignal): Promise<Response> {
    const post = form && { method: "POST", body: new URLSearchParams(form) };
    return fetch(this.#url(action), { headers: this.headers, signal: signal ?? null, ...post });
  }

  async negotiate(): Promise<any> {
    const response = await this.request("negotiate");
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
    const answer: any = await response.json();
    this.query.connectionToken = answer.ConnectionToken;
    this.id = answer.ConnectionId;
    return answer;
  }

  async start(): Promise<this> {
    await this.negotiate();
    await this.open("connect");
    const response = await this.request("start");
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
    return this;
  }

  async open(action: "connect" | "reconnect"): Promise<void> {
    this.#pipe = new AbortController();
    const { signal } = this.#pipe;
    const url = this.#url(action, action === "reconnect" ? { messageId: this.cursor } : {});
    if (this.query.transport === "webSockets") {
      const socket = new WebSocket(url.replace("http", "ws"), { headers: this.headers });
      this.socket = socket.on("message", (data) => signal.aborted || this.#take(`${data}`));
      socket.on("close", () => signal.aborted || this.onLost());
      return new Promise((resolve, reject) => socket.on("open", resolve).on("error", reject));
    }
    const response = await fetch(url, { headers: this.headers, signal });
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
    const reading = this.query.transport === "longPolling" ? this.#poll(response, signal) : this.#read(response);
    void reading.catch(() => {}).then(() => signal.aborted || this.onLost());
  }

  /** Loses the transport, with no goodbye. */
  drop(): void {
    this.#pipe.abort();
    this.socket?.terminate();
  }

  /** False if the server refused it. */
  async send(data: string): Promise<boolean> {
    this.socket?.send(data);
    const response = this.socket ? undefined : await this.request("send", { data });
    await response?.text();
    return response?.ok ?? true;
  }

  /** Makes a call, and gives the next message. */
  async call(H: string, M: string, A: unknown[] = [], S?: object): Promise<any> {
    await this.send(JSON.stringify({ H, M, A, I: this.#calls++, S }));
    return this.messages.take();
  }

  #url(action: string, more: Record<string, string> = {}): string {
    return `${this.origin}/signalr/${action}?${new URLSearchParams({ ...this.query, ...more })}`;
  }

  /** False once the server has ended the connection. */
  #take(text: string): boolean {
    this.frames.push(text);
    const { C = this.cursor, M = [], E } = JSON.parse(text);
    this.cursor = C;
    for (const message of E === undefined ? M : [{ ended: E }]) this.messages.put(message);
    return E === undefined;
  }

  async #poll(first: Response, signal: AbortSignal): Promise<void> {
    for (let response = first; response.ok && this.#take(await response.text()); )
      response = await this.request("poll", { messageId: this.cursor }, signal);
  }

  async #read(response: Response): Promise<void> {
    let rest = "";
    for await (const chunk of response.body as AsyncIterable<Uint8Array>) {
      // As the .NET client does, each read is decoded on its own.
      const events = (rest + Buffer.from(chunk).toString("latin1")).split("\n\n");
      rest = events.pop() as string;
      for (const event of events) if (event !== "data: initialized") this.#take(event.slice("data: ".length));
    }
  }
}
