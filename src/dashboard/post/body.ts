import type { IncomingMessage } from "node:http";
import { createGunzip } from "node:zlib";

const MIB = 2 ** 20;
export const MAX_BODY_BYTES = 16 * MIB;
export const MAX_INFLATED_BYTES = 32 * MIB;
/** The limit for the bodies of all unanswered requests together. */
const MAX_HELD_BYTES = 128 * MIB;
const LINGER_MS = 5000;

/** Thrown to refuse a whole request. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const tooLarge = (what: string, limit: number) =>
  new HttpError(413, `${what} is over the limit of ${limit / MIB} MiB. Send it in several requests.`);

/** Reads request bodies, within a limit for each and one for all together. */
export class BodyReader {
  #held = 0;

  /** The body counts toward the limit for all until `use` is done with it. */
  async read<T>(request: IncomingMessage, use: (body: Buffer) => Promise<T>): Promise<T> {
    let own = 0;
    const hold = (bytes: number): boolean => {
      own += bytes;
      this.#held += bytes;
      return this.#held <= MAX_HELD_BYTES;
    };
    try {
      return await use(await collect(request, hold));
    } finally {
      this.#held -= own;
    }
  }
}

async function collect(request: IncomingMessage, hold: (bytes: number) => boolean): Promise<Buffer> {
  const encoding = request.headers["content-encoding"]?.toLowerCase() || "identity";
  if (!/^(identity|(x-)?gzip)$/.test(encoding)) throw new HttpError(415, "Content-Encoding must be gzip, or left out.");
  if (Number(request.headers["content-length"]) > MAX_BODY_BYTES) throw tooLarge("The body", MAX_BODY_BYTES);
  if (request.readableEnded) throw new HttpError(500, "The body was already read. Put the hubs ahead of body parsers.");
  const gunzip = encoding === "identity" ? undefined : createGunzip({ chunkSize: 2 ** 16 });
  const chunks: Buffer[] = [];
  let [sent, size] = [0, 0];
  try {
    await new Promise((resolve, reject) => {
      request.on("data", ({ length }: Buffer) => {
        sent += length;
        if (sent > MAX_BODY_BYTES) reject(tooLarge("The body", MAX_BODY_BYTES));
      });
      request.on("error", () => reject(new HttpError(400, "The request was cut short.")));
      gunzip?.on("error", ({ message }) => reject(new HttpError(400, `The body is not valid gzip (${message}).`)));
      (gunzip ? request.pipe(gunzip) : request).on("end", resolve).on("data", (chunk: Buffer) => {
        size += chunk.length;
        if (size > MAX_INFLATED_BYTES) reject(tooLarge("The inflated body", MAX_INFLATED_BYTES));
        else if (hold(chunk.length)) chunks.push(chunk);
        else reject(new HttpError(503, "Too many large requests are under way. Send this one again in a moment."));
      });
    });
    return Buffer.concat(chunks.splice(0));
  } finally {
    request.unpipe().removeAllListeners("data");
    gunzip?.removeAllListeners("data").destroy();
  }
}

/** Discards the rest of a request for a while. Closing at once would lose the answer for a client that is still sending. */
export function discard(request: IncomingMessage): void {
  request.resume();
  if (request.complete) return;
  const timer = setTimeout(() => request.complete || request.destroy(), LINGER_MS).unref();
  request.once("close", () => clearTimeout(timer));
}
