import type { IncomingMessage } from "node:http";
import { localError } from "../../contract/errors.js";
import { readBody } from "../../transport/body.js";
import { Refusal } from "../../transport/reply.js";
import { tooLarge } from "./calls.js";

/** Room for the names of a form's fields, and for a cursor. */
const SLACK_BYTES = 1024;

/** One field of a posted form, whose value may be `maxBytes` long before it is escaped. */
export async function formField(
  request: IncomingMessage & { body?: unknown },
  name: string,
  maxBytes: number,
): Promise<string | undefined> {
  // A body parser that ran first has emptied the stream, and left what it read in `body`.
  const body = request.readableEnded ? request.body : await read(request, maxBytes);
  if (typeof body === "string" || body instanceof Uint8Array)
    return new URLSearchParams(Buffer.from(body).toString()).get(name) ?? undefined;
  if (typeof body !== "object" || body === null) {
    const fix = "Use server.attach, or call server.handle before any middleware that reads bodies.";
    throw localError("INVALID_VALUE", `The body of a classic client's request was already read. ${fix}`);
  }
  const value = (body as Record<string, unknown>)[name];
  return typeof value === "string" ? value : undefined;
}

async function read(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const body = await readBody(request, 3 * maxBytes + SLACK_BYTES).catch(() => {
    throw new Refusal(400, "The request's body broke off.");
  });
  if (!body) throw new Refusal(413, tooLarge(maxBytes).message);
  return body;
}
