import { localError } from "../../contract/errors.js";
import type { HttpRequest } from "../../transport/http.js";
import { readBody } from "../../transport/read-body.js";
import { Refusal } from "../../transport/reply.js";
import { decodeUtf8 } from "../../util/bytes.js";
import { tooLarge } from "./calls.js";

/** Room for the names of a form's fields, and for a cursor. */
const SLACK_BYTES = 1024;

/** One field of a posted form, whose value may be `maxBytes` long before it is escaped. */
export async function formField(request: HttpRequest, name: string, maxBytes: number): Promise<string | undefined> {
  const body = request.parsedBody;
  if (body === undefined) return new URLSearchParams(decodeUtf8(await read(request, maxBytes))).get(name) ?? undefined;
  if (typeof body !== "object" || body === null) {
    const fix = "Use server.attach, or call server.handle before any middleware that reads bodies.";
    throw localError("INVALID_VALUE", `The body of a classic client's request was already read. ${fix}`);
  }
  const value = (body as Record<string, unknown>)[name];
  return typeof value === "string" ? value : undefined;
}

async function read(request: HttpRequest, maxBytes: number): Promise<Uint8Array> {
  const body = await readBody(request, 3 * maxBytes + SLACK_BYTES).catch(() => {
    throw new Refusal(400, "The request's body broke off.");
  });
  if (!body) throw new Refusal(413, tooLarge(maxBytes).message);
  return body;
}
