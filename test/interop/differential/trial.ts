import { setTimeout as delay } from "node:timers/promises";
import type { ClientOptions } from "ws";
import { readAnswer, type Sending, send, showHead } from "./http.js";
import type { Probe } from "./probe.js";
import { Socket } from "./socket.js";
import { JSON_HANDSHAKE, show } from "./wire.js";

const EVENTS = { accept: "text/event-stream" };

/** One exchange with one server, and the transcript of its answers. */
export class Trial {
  readonly server: Probe;
  readonly #lines: string[] = [];
  readonly #names = new Map<string, string>();
  readonly #over = new AbortController();

  constructor(server: Probe) {
    this.server = server;
  }

  /** Only ids and tokens are replaced: all else is compared as it was sent. */
  get transcript(): string[] {
    return this.#lines.map((line) => [...this.#names].reduce((text, [id, name]) => text.replaceAll(id, name), line));
  }

  /** Has the transcript show this name in place of an id. */
  name(id: string, name: string): void {
    this.#names.set(id, name);
  }

  note(line: string): void {
    this.#lines.push(line);
  }

  /** A request whose answer is left out of the transcript. */
  async quietly(method: string, path: string, sending?: Sending) {
    const answer = await readAnswer(await send(method, this.server.origin + path, this.#over.signal, sending));
    for (const [, name, id] of answer.body.matchAll(/"connection(Id|Token)":"([\w-]+)"/g)) {
      this.name(id, `<${name.toLowerCase()}>`);
    }
    return answer;
  }

  async request(method: string, path: string, sending?: Sending) {
    const answer = await this.quietly(method, path, sending);
    this.note(answer.line);
    return answer;
  }

  /** A server forgets a connection in its own time and tells nobody, so this asks until it has. */
  async untilGone(method: string, link: string): Promise<void> {
    for (;;) {
      const { status, body, line } = await this.quietly(method, link);
      if (status === 404 && body) return this.note(line);
      await delay(100);
    }
  }

  /** Negotiates, and gives the path at which the connection is then reached. */
  async negotiate(path = "/hub", sending?: Sending): Promise<string> {
    const query = `negotiateVersion=1${path === "/stateful" ? "&useStatefulReconnect=true" : ""}`;
    const { body } = await this.quietly("POST", `${path}/negotiate?${query}`, sending);
    return `${path}?id=${JSON.parse(body).connectionToken}`;
  }

  /** A WebSocket whose first line is the answer to its upgrade. */
  upgrade(path: string, options: ClientOptions & { protocols?: string[] } = {}): Socket {
    const socket = new Socket(this.server.origin + path, options, (line) => this.note(line));
    this.#over.signal.addEventListener("abort", () => socket.ws.terminate());
    return socket;
  }

  /** An open WebSocket that has sent nothing. */
  async socket(path = "/hub"): Promise<Socket> {
    const socket = this.upgrade(path);
    const answer = await socket.skip();
    if (answer !== "101") throw new Error(`The upgrade was answered with ${answer}`);
    return socket;
  }

  /** A WebSocket after its handshake. */
  async client(path = "/hub", handshake: object = JSON_HANDSHAKE): Promise<Socket> {
    const socket = (await this.socket(path)).send(handshake);
    const answer = await socket.skip();
    if (!answer?.includes(" {}")) throw new Error(`The handshake was answered with ${answer}`);
    return socket;
  }

  /** A long-polling connection after its handshake. */
  async polling(path = "/hub", { headers }: Sending = {}): Promise<string> {
    const link = await this.negotiate(path, { headers });
    await this.quietly("GET", link, { headers });
    await this.quietly("POST", link, { headers, body: JSON_HANDSHAKE });
    await this.quietly("GET", link, { headers });
    return link;
  }

  /** Opens an event stream, and notes the head of the answer. */
  async events(link: string, headers = EVENTS) {
    const response = await send("GET", this.server.origin + link, this.#over.signal, { headers });
    this.note(showHead(response));
    const chunks = response[Symbol.asyncIterator]();
    let unread = "";
    return {
      headers: response.headers,
      drop: () => void response.destroy(),
      /** Reads the next comment or event, or the end of the stream. */
      read: async (): Promise<void> => {
        for (;;) {
          const [event] = /^:.*?\r\n|^.*?\r\n\r\n/s.exec(unread) ?? [];
          if (event) {
            unread = unread.slice(event.length);
            return this.note(show(Buffer.from(event, "latin1")));
          }
          const { done, value } = await chunks.next();
          if (done) return this.note(`end ${unread}`.trim());
          unread += value.toString("latin1");
        }
      },
    };
  }

  end(): void {
    this.#over.abort();
  }
}
