import type { IncomingMessage, ServerResponse } from "node:http";
import { isStreaming, type Member } from "../contract/contract.js";
import type { HubError } from "../contract/errors.js";
import { HubConnection } from "../hub/connection/hub-connection.js";
import type { AuthResult, Route } from "../hub/connection/hub-path.js";
import { CLOSED_WITH_ERROR } from "../hub/error-messages.js";
import type { Codec } from "../protocol/codec.js";
import { CLOSE_ID, remoteError } from "../protocol/failure.js";
import { json, layOutJson, stringify } from "../protocol/json.js";
import { CLOSE, COMPLETION, STREAM_INVOCATION, STREAM_ITEM } from "../protocol/messages.js";
import { FrameReader } from "../protocol/reader.js";
import type { Endpoint } from "../transport/endpoint.js";
import type { Link, LinkListener } from "../transport/link.js";
import { applyCors, mayUpgrade } from "../transport/origin.js";
import { Refusal, reply } from "../transport/reply.js";
import { ParsedRequest } from "../transport/request.js";
import type { SharedFrame } from "../transport/shared-frame.js";

/** JSON never holds this byte, so it can mark where the items end and the outcome begins. */
const END = 0x1e;

interface Failure {
  readonly code: string;
  readonly message: string;
  readonly data?: unknown;
}

/** Any other code is an application's own `HubError`. */
const STATUSES = new Map([
  ["INVALID_ARGUMENT", 400],
  ["UNAUTHORIZED", 403],
  ["FORBIDDEN", 403],
  ["REMOTE_ERROR", 500],
  ["INVALID_VALUE", 500],
]);

/** Writes a stream's items as lines, and leaves out events and pings, which a plain reader could not tell from items. */
const lines: Codec = {
  ...json,
  name: "ndjson",
  encode(message, layout) {
    const end = (status: number, error?: Failure): string => `\x1e${stringify({ status, error })}\x1e`;
    if (message.type === STREAM_ITEM) return `${stringify(layOutJson(message.item, layout))}\n`;
    if (message.type === CLOSE) {
      const error = { code: "CLOSED_BY_SERVER", message: message.error ?? "The server closed the connection." };
      if (message.allowReconnect) return end(503, error);
      // A connected hook has crashed. One that refuses has already answered, under `CLOSE_ID`.
      return error.message.startsWith(CLOSED_WITH_ERROR)
        ? end(500, { ...error, code: "REMOTE_ERROR" })
        : end(403, error);
    }
    if (message.type !== COMPLETION) return "";
    if (message.error === undefined) return end(200);
    const { code, message: text, data } = remoteError(message);
    const closing = code === "CREDENTIALS_EXPIRED" ? 503 : 403;
    return end(message.invocationId === CLOSE_ID ? closing : (STATUSES.get(code) ?? 422), {
      code,
      message: text,
      data,
    });
  },
};

/** The response to one plain request. Its status waits for the first item, so that an early failure can set it. */
class ResponseLink implements Link {
  readonly transport = "Http";
  readonly keepsAlive = true;
  writable = true;
  readonly #response: ServerResponse;
  #over = false;

  constructor(response: ServerResponse, listener: LinkListener) {
    this.#response = response;
    // With no pings, this is the only way to notice a reader that has vanished.
    response.socket?.setKeepAlive(true, 30_000);
    response.on("close", () => listener.closed(this, response.writableFinished ? "closed" : "lost"));
    response.on("drain", () => {
      this.writable = true;
      listener.drained(this);
    });
  }

  send({ bytes }: SharedFrame): void {
    if (this.#over) return;
    const at = bytes.indexOf(END);
    const items = at < 0 ? bytes : bytes.subarray(0, at);
    if (items.length > 0 && !this.#begin().write(items)) this.writable = false;
    if (at >= 0) this.#finish(JSON.parse(bytes.toString("utf8", at + 1, bytes.indexOf(END, at + 1))));
  }

  pause(): void {}
  resume(): void {}
  end(): void {}

  destroy(): void {
    this.#response.destroy();
  }

  #begin(): ServerResponse {
    if (this.#response.headersSent) return this.#response;
    return this.#response.writeHead(200, {
      "Content-Type": "application/x-ndjson",
      "Cache-Control": "no-store",
      "X-Content-Type-Options": "nosniff",
      "X-Accel-Buffering": "no",
    });
  }

  #finish({ status, error }: { status: number; error?: Failure }): void {
    const response = this.#response;
    this.#over = true;
    // So that `sendTimeoutMs` also ends a reader that never takes the last bytes.
    this.writable = false;
    if (!error) this.#begin().end();
    else if (!response.headersSent) reply(response, status, { error });
    // The status is already 200, so the body is broken off, which every HTTP client reports as a failure.
    else response.write(`${JSON.stringify({ error })}\n`, () => response.socket?.destroySoon());
  }
}

/** Serves `{hub}/stream/{method}` as a connection that makes one call, so that all rules, hooks and limits apply. */
export async function serveHttpStream(
  route: Route,
  endpoint: Endpoint<AuthResult>,
  method: string,
  raw: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { sessions } = endpoint;
  const { origins, maxMessageBytes, maxDepth } = { ...sessions.settings, ...route.settings };
  try {
    if (applyCors(raw, response, origins, route.services.logger)) return;
    // Any page can make a browser send a GET with the user's cookies, and names no origin when it does.
    const foreign =
      raw.headers.origin === undefined && /^(cross|same)-site$/.test(String(raw.headers["sec-fetch-site"]));
    if (foreign || !mayUpgrade(raw, origins))
      throw refusal(403, "FORBIDDEN", "Add the page's origin to the origins option.");
    const request = new ParsedRequest(raw);
    const auth = await endpoint.admit(request);
    if (raw.method !== "GET") {
      response.setHeader("Allow", "GET");
      throw refusal(405, "INVALID_ARGUMENT", "A stream is read with GET.");
    }
    const callable = route.find(method);
    if (!callable?.hub.options.httpStreams || !(isStreaming(callable.member) || callable.member.anyName)) {
      throw refusal(404, "NO_SUCH_METHOD", "The hub serves no stream of this name.");
    }
    checkQuery(request, callable.member);
    const reader = new FrameReader(maxMessageBytes);
    reader.push(invocationOf(method, request.parameter("args") ?? "[]", maxMessageBytes, maxDepth));
    if (response.destroyed) return;

    const session = sessions.create(auth.userId);
    session.open(new ResponseLink(response, session));
    const requestInfo = { headers: request.headers, search: request.search, remoteAddress: raw.socket.remoteAddress };
    const terms = { codec: lines, stateful: false, ownClient: true, reader };
    new HubConnection(route, session, auth, requestInfo, terms).start();
  } catch (thrown) {
    const { status, body } = endpoint.toRefusal(thrown, raw);
    reply(response, status, body);
  }
}

/** Other parameters may be for `authenticate` or a handler, so they are blamed only where the call cannot succeed. */
function checkQuery(request: ParsedRequest, { anyName, values: [first] }: Member): void {
  if (anyName || !first || first.schema["~optional"] || request.parameter("args") !== undefined) return;
  if ([...request.query.keys()].every((name) => name.toLowerCase() === "access_token")) return;
  const fix = 'Put them in args, as a JSON array: ?args=["AAPL",5].';
  throw refusal(400, "INVALID_ARGUMENT", `Arguments are not read from other query parameters. ${fix}`);
}

/** The arguments stay text, so that 64-bit integers keep their digits. */
function invocationOf(target: string, args: string, maxMessageBytes: number, maxDepth: number): Buffer {
  const envelope = JSON.stringify({ type: STREAM_INVOCATION, invocationId: "1", target }).slice(0, -1);
  const frame = Buffer.from(`${envelope},"arguments":${args}}\x1e`);
  if (frame.length > maxMessageBytes) throw refusal(413, "MESSAGE_TOO_LARGE", "Send less, or raise maxMessageBytes.");
  try {
    // Parsed on their own first, so that they cannot close the array and add to the envelope.
    JSON.parse(args);
    json.decode(frame, maxDepth);
    return frame;
  } catch (error) {
    const detail = error instanceof SyntaxError ? "" : ` ${(error as HubError).message}`;
    throw refusal(400, "INVALID_ARGUMENT", `args must be a JSON array, such as ["AAPL",5].${detail}`);
  }
}

function refusal(status: number, code: string, message: string): Refusal {
  return new Refusal(status, { error: { code, message } });
}
