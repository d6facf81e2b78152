import type { IncomingMessage } from "node:http";
import { HttpLink } from "./http-link.js";
import type { Session } from "./session.js";

/** What is kept for a transport that is not open yet, as in ASP.NET Core. A POST with more waits, unread. */
const MAX_EARLY_BYTES = 64 * 1024;

/** Reads a session's POST requests one after another, as one stream of bytes. They may begin before its transport. */
export class Posts {
  readonly #session: Session;
  #last: Promise<unknown> | undefined;
  #early: Buffer | undefined;
  #onRelease: (() => void) | undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  /** Resolves with the status to answer, once the body has been taken in. */
  take(request: IncomingMessage): Promise<number> {
    const taken = this.#last?.then(() => this.#read(request)) ?? this.#read(request);
    this.#last = taken;
    return taken;
  }

  /** The session has got its link and its handler, or has ended. */
  release(): void {
    const early = this.#early;
    const { link } = this.#session;
    this.#early = undefined;
    if (early && link) this.#session.received(link, early);
    this.#onRelease?.();
    this.#onRelease = undefined;
  }

  async #read(request: IncomingMessage): Promise<number> {
    const session = this.#session;
    try {
      for await (const chunk of bodyOf(request)) {
        if (session.state === "negotiated") {
          if (this.#keep(chunk)) continue;
          await new Promise<void>((resolve) => (this.#onRelease = resolve));
        }
        // A WebSocket could neither pause this request nor keep its own frames out of the middle of it.
        if (session.transport === "WebSockets") throw new Error("A POST went on after a WebSocket had opened.");
        const { link } = session;
        if (!(link instanceof HttpLink)) continue;
        session.received(link, chunk);
        if (link.paused) await link.resumed();
      }
      return session.state === "closed" && session.transport === undefined ? 404 : 200;
    } catch {
      // Part of the byte stream is missing, so nothing after it could be read.
      session.destroy("lost");
      return 400;
    }
  }

  /** Copies, since a list of small chunks would hold far more memory than it counts. */
  #keep(chunk: Uint8Array): boolean {
    if ((this.#early?.length ?? 0) + chunk.length > MAX_EARLY_BYTES) return false;
    this.#early = Buffer.concat(this.#early ? [this.#early, chunk] : [chunk]);
    return true;
  }
}

/** A body parser that ran first has emptied the stream, and left what it read in `body`. */
function bodyOf(request: IncomingMessage & { body?: unknown }): AsyncIterable<Uint8Array> | Uint8Array[] {
  const { body } = request;
  if (!request.readableEnded) return request;
  if (typeof body === "string" || body instanceof Uint8Array) return [Buffer.from(body)];
  throw new Error("The request's body was already read.");
}
