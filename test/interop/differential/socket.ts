import { type ClientOptions, WebSocket } from "ws";
import { AsyncQueue } from "../../support/async.js";
import { readAnswer } from "./http.js";
import { type Sendable, show, splitMessages, toWire } from "./wire.js";

/** A WebSocket whose every event is a line. Reading a line puts it in the transcript. */
export class Socket {
  readonly ws: WebSocket;
  /** Pings and acknowledgements come by the clock, so they are passed over unless an exchange is about them. */
  ignored: RegExp | undefined = /^text \{"type":[68][,}]/;
  readonly #lines = new AsyncQueue<string>();
  readonly #note: (line: string) => void;

  constructor(url: string, options: ClientOptions & { protocols?: string[] }, note: (line: string) => void) {
    this.#note = note;
    this.ws = new WebSocket(url.replace("http", "ws"), options.protocols, options);
    let greeted = false;
    this.ws
      .on("upgrade", ({ headers }) => {
        const terms = [headers["sec-websocket-protocol"], headers["sec-websocket-extensions"]];
        this.#lines.put([101, ...terms.filter(Boolean)].join(" | "));
      })
      .on("unexpected-response", async (_request, response) => this.#end((await readAnswer(response)).line))
      .on("message", (data: Buffer, binary) => {
        // The handshake's answer is JSON in either encoding, and may share its frame.
        const start = greeted ? 0 : data.indexOf(0x1e) + 1;
        greeted = true;
        const messages = [
          ...splitMessages(data.subarray(0, start), false),
          ...splitMessages(data.subarray(start), binary),
        ];
        for (const message of messages) {
          this.#lines.put(binary ? `binary ${show(message)}` : `text ${show(message).replace(/<1e>$/, "")}`);
        }
      })
      .on("close", (code, reason) => this.#end(`close ${code} ${reason}`.trim()))
      .on("error", () => {});
  }

  /** One frame for each. */
  send(...frames: Sendable[]): this {
    for (const frame of frames) this.ws.send(toWire(frame));
    return this;
  }

  /** The next line, left out of the transcript. It is `undefined` once the socket is over. */
  async skip(): Promise<string | undefined> {
    for (;;) {
      const { value } = await this.#lines.next();
      if (value === undefined || !this.ignored?.test(value)) return value;
    }
  }

  async read(count = 1): Promise<string> {
    let line: string | undefined;
    for (let left = count; left > 0; left--) {
      line = await this.skip();
      if (line === undefined) break;
      this.#note(line);
    }
    return line ?? "";
  }

  /** Reads through the first line that has this text, or to the end. */
  async readUntil(text: string): Promise<void> {
    for (let line = await this.read(); line && !line.includes(text); ) line = await this.read();
  }

  /** Reads the next line that is not a ping, or notes that there was none while this many pings came. */
  async readWithin(pings: number): Promise<void> {
    for (let left = pings; left > 0; left--) {
      const { value } = await this.#lines.next();
      if (value !== 'text {"type":6}') return this.#note(value);
    }
    this.#note("only pings");
  }

  async readToEnd(): Promise<void> {
    await this.read(Infinity);
  }

  /** As `readToEnd`, once a close frame is on its way. ASP.NET Core's Close message races it, and now and then wins. */
  async readToCloseFrame(): Promise<void> {
    this.ignored = /^text \{"type":([68][,}]|7,"allowReconnect":true\})/;
    await this.readToEnd();
  }

  #end(line: string): void {
    this.#lines.put(line);
    this.#lines.end();
  }
}
