import { setMaxListeners } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import { readBody } from "../../transport/read-body.js";
import { partsOf, type Upstream } from "./options.js";

export const MAX_REPLY_BYTES = 16 * 2 ** 20;
/** The limit for each upstream host. Further events wait for a socket, within their timeout. */
const MAX_UPSTREAM_SOCKETS = 1024;
/**
 * Shorter than servers' usual keep-alive timeouts, since a POST on a socket that is closing cannot safely be retried.
 */
const IDLE_MS = 1500;

export interface UpstreamEvent {
  readonly hub: string;
  readonly category: "connections" | "messages";
  readonly event: string;
}

/** A failure whose text a client may read: it names no address. */
export class UpstreamError extends Error {}

/** `encodeURIComponent` throws on half of a surrogate pair, which JSON can carry. */
export const escapeText = (text: string): string => encodeURIComponent(Buffer.from(text).toString());

function matches(pattern = "*", name: string): boolean {
  return partsOf(pattern).some((part) => part === "*" || part === name.toLowerCase());
}

/** Finds the upstream of an event, and posts to it. */
export class Upstreams {
  readonly #list: readonly Upstream[];
  readonly #timeoutMs: number;
  readonly #closed = new AbortController();
  readonly #plain: http.Agent;
  readonly #secure: https.Agent;

  constructor(list: readonly Upstream[], timeoutMs: number) {
    const options = { keepAlive: true, maxSockets: MAX_UPSTREAM_SOCKETS, timeout: IDLE_MS };
    this.#list = list;
    this.#timeoutMs = timeoutMs;
    this.#plain = new http.Agent(options);
    this.#secure = new https.Agent(options);
    setMaxListeners(0, this.#closed.signal);
  }

  get none(): boolean {
    return this.#list.length === 0;
  }

  urlOf(upstreamEvent: UpstreamEvent): string | undefined {
    const { hub, category, event } = upstreamEvent;
    // In a URL, "", "." and ".." would change the path, even if they were escaped.
    if (/^\.{0,2}$/.test(event)) return undefined;
    const found = this.#list.find(
      (it) => matches(it.hubPattern, hub) && matches(it.categoryPattern, category) && matches(it.eventPattern, event),
    );
    return found?.urlTemplate.replace(/\{(\w+)\}/g, (_, name: keyof UpstreamEvent) => escapeText(upstreamEvent[name]));
  }

  /** Gives the body of a successful reply. It never repeats a request, and follows no redirect. */
  async post(url: string, headers: http.OutgoingHttpHeaders, body: Uint8Array | string): Promise<Uint8Array> {
    const [{ request }, agent] = url.startsWith("https:") ? [https, this.#secure] : [http, this.#plain];
    const sent = request(url, { method: "POST", headers, agent, signal: this.#closed.signal });
    let deadline: ReturnType<typeof setTimeout> | undefined;
    try {
      return await new Promise<Uint8Array>((resolve, reject) => {
        const late = (): void => reject(new UpstreamError(`the upstream did not answer within ${this.#timeoutMs} ms`));
        deadline = setTimeout(late, this.#timeoutMs);
        sent.on("error", reject).on("response", (reply) => read(reply).then(resolve, reject));
        sent.end(body);
      });
    } catch (cause) {
      sent.destroy();
      throw cause instanceof UpstreamError ? cause : new UpstreamError("the upstream could not be reached", { cause });
    } finally {
      clearTimeout(deadline);
    }
  }

  close(): void {
    this.#closed.abort();
    this.#plain.destroy();
    this.#secure.destroy();
  }
}

async function read(reply: http.IncomingMessage): Promise<Uint8Array> {
  const { statusCode = 0 } = reply;
  const body = await readBody({ body: reply }, MAX_REPLY_BYTES);
  if (statusCode < 200 || statusCode > 299) throw new UpstreamError(`status code ${statusCode}`);
  if (!body) throw new UpstreamError(`the upstream's reply is over ${MAX_REPLY_BYTES} bytes`);
  return body;
}
