import { concat } from "../util/bytes.js";
import type { HttpRequest } from "./http.js";
import { HttpLink } from "./links/http-link.js";
import type { AnyLink, LinkEnd, LinkListener } from "./links/link.js";

/** What the reader needs of its session. */
interface PostedSession extends Pick<LinkListener, "received"> {
  readonly state: string;
  readonly transport: AnyLink["transport"] | undefined;
  readonly link: AnyLink | undefined;
  destroy(end: LinkEnd): void;
}

/** What is kept for a transport that is not open yet, as in ASP.NET Core. A POST with more waits, unread. */
const MAX_EARLY_BYTES = 64 * 1024;

/** Reads a session's POST requests one after another, as one stream of bytes. They may begin before its transport. */
export class PostReader {
  readonly #session: PostedSession;
  #last: Promise<unknown> | undefined;
  #early: Uint8Array | undefined;
  #onRelease: (() => void) | undefined;

  constructor(session: PostedSession) {
    this.#session = session;
  }

  /** Resolves with the status to answer, once the body has been taken in. */
  take(request: HttpRequest): Promise<number> {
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

  async #read(request: HttpRequest): Promise<number> {
    const session = this.#session;
    try {
      for await (const chunk of request.body) {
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
    this.#early = concat(this.#early ? [this.#early, chunk] : [chunk]);
    return true;
  }
}
