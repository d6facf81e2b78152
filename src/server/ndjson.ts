// Serves `{hub}/stream/{method}` as a connection that makes one call, so that all rules, hooks and limits apply.
import { type ContractMember, isStreaming } from "../contract/contract.js";
import type { HubError } from "../contract/errors.js";
import { CLOSED_WITH_ERROR } from "../hub/error-messages.js";
import type { HubPath } from "../hub/hub-path.js";
import type { Encoder, MessageList } from "../hub/outbound/outgoing-message.js";
import { failureJson } from "../protocol/failure.js";
import { decodeArguments, layOutJson, stringify } from "../protocol/json.js";
import {
  CLOSE,
  type Close,
  COMPLETION,
  type Completion,
  type Invocation,
  STREAM_INVOCATION,
  STREAM_ITEM,
} from "../protocol/messages.js";
import type { HttpRequest, HttpResponse } from "../transport/http.js";
import type { Link, LinkListener } from "../transport/links/link.js";
import { applyCors, isAllowedOrigin } from "../transport/origin.js";
import { replyWithError } from "../transport/refusals.js";
import { Refusal } from "../transport/reply.js";
import { ParsedRequest } from "../transport/request.js";
import { concat, utf8Length } from "../util/bytes.js";

/** Any other code is an application's own `HubError`. */
const STATUSES = new Map([
  ["INVALID_ARGUMENT", 400],
  ["UNAUTHORIZED", 403],
  ["FORBIDDEN", 403],
  ["REMOTE_ERROR", 500],
  ["INVALID_VALUE", 500],
]);
/** The size of a call's envelope in SignalR's JSON. It is added so that `maxMessageBytes` allows the same arguments. */
const ENVELOPE_BYTES = 55;

/** Writes a stream's items as lines. A plain reader could not tell events from items, so those are left out. */
const lines: Encoder = {
  name: "ndjson",
  binary: false,
  listsMessages: true,
  ignoresEvents: true,
  encode: (message, layout) => (message.type === STREAM_ITEM ? `${stringify(layOutJson(message.item, layout))}\n` : ""),
};

type Failure = Pick<HubError, "code" | "message"> & { readonly data?: unknown };

/** The status and the error that a stream ends with, unless it ends well. */
function outcomeOf({ type, error, failure, ...close }: Completion | Close): [status: number, Failure] | undefined {
  if (type === COMPLETION) {
    const cause = failure ?? { code: "REMOTE_ERROR", message: error as string };
    return error === undefined ? undefined : [STATUSES.get(cause.code) ?? 422, cause];
  }
  const cause = failure ?? { code: "CLOSED_BY_SERVER", message: error ?? "The server closed the connection." };
  if ((close as Close).allowReconnect) return [503, cause];
  const hookCrashed = !failure && cause.message.startsWith(CLOSED_WITH_ERROR);
  return hookCrashed ? [500, { code: "REMOTE_ERROR", message: cause.message }] : [403, cause];
}

/** The response to one request. Its status waits for the first item, so that an early failure can set it. */
class ResponseLink implements Link<MessageList> {
  readonly transport = "Http";
  writable = true;
  readonly #response: HttpResponse;
  #over = false;

  constructor(response: HttpResponse) {
    this.#response = response;
  }

  reportTo(listener: LinkListener): void {
    this.#response.onClose((delivered) => listener.closed(this, delivered ? "closed" : "lost"));
    this.#response.onDrain(() => {
      this.writable = true;
      listener.drained(this);
    });
  }

  send({ items }: MessageList): void {
    if (this.#over) return;
    const end = items.findIndex(({ message }) => message.type === COMPLETION || message.type === CLOSE);
    const text = concat((end < 0 ? items : items.slice(0, end)).map(({ bytes }) => bytes));
    if (text.length > 0 && !this.#started().write(text)) this.writable = false;
    if (end >= 0) this.#finish(outcomeOf(items[end]?.message as Completion | Close));
  }

  pause(): void {}
  resume(): void {}
  end(): void {}

  destroy(): void {
    this.#response.abort();
  }

  #started(): HttpResponse {
    if (this.#response.started) return this.#response;
    this.#response.start(200, {
      "Content-Type": "application/x-ndjson",
      "Cache-Control": "no-store",
      "X-Content-Type-Options": "nosniff",
      "X-Accel-Buffering": "no",
    });
    return this.#response;
  }

  #finish(outcome: ReturnType<typeof outcomeOf>): void {
    this.#over = true;
    // Marked unwritable, so that `sendTimeoutMs` also ends a reader that never takes the last bytes.
    this.writable = false;
    if (!outcome) return this.#started().end();
    const body = `{"error":${failureJson(outcome[1])}}`;
    // Once the status is 200, the body is broken off, which every HTTP client reports as a failure.
    if (this.#response.started) this.#response.abort(`${body}\n`);
    else
      this.#response.send(outcome[0], { "Content-Type": "application/json", "Content-Length": utf8Length(body) }, body);
  }
}

export async function serveNdjson(
  path: HubPath,
  name: string,
  http: HttpRequest,
  response: HttpResponse,
): Promise<void> {
  const { origins, maxMessageBytes, maxDepth } = path.settings;
  try {
    if (applyCors(http, response, origins, path.services.logger)) return;
    // Any page can make a browser send a GET with the user's cookies and no Origin header, so check Sec-Fetch-Site too.
    const foreign =
      http.headers.origin === undefined && /^(cross|same)-site$/.test(String(http.headers["sec-fetch-site"]));
    if (foreign || !isAllowedOrigin(http, origins))
      throw refusal(403, "FORBIDDEN", "Add the page's origin to the origins option.");
    const request = new ParsedRequest(http);
    const auth = await path.authorize(request);
    if (http.method !== "GET") {
      response.setHeader("Allow", "GET");
      throw refusal(405, "INVALID_ARGUMENT", "A stream is read with GET.");
    }
    const method = path.methods.find(name);
    if (!method?.hub.options.httpStreams || !(isStreaming(method.member) || method.member.anyName)) {
      throw refusal(404, "NO_SUCH_METHOD", "The hub serves no stream of this name.");
    }
    checkQuery(request, method.member);
    const args = request.parameter("args") ?? "[]";
    const size = ENVELOPE_BYTES + utf8Length(name + args);
    if (size > maxMessageBytes) throw refusal(413, "MESSAGE_TOO_LARGE", "Send less, or raise maxMessageBytes.");
    const call = invocationOf(name, args, maxDepth);
    if (response.aborted) return;

    const link = new ResponseLink(response);
    const info = { headers: request.headers, search: request.search, remoteAddress: http.remoteAddress };
    const { connection, session } = path.connect({ auth, info, encoder: lines, link });
    link.reportTo(session);
    connection.start();
    connection.receive(call, size);
  } catch (thrown) {
    replyWithError(thrown, http, response, path.services.logger);
  }
}

/** Unknown parameters may be meant for `authenticate` or a handler, so they are reported only if the call must fail. */
function checkQuery(request: ParsedRequest, { anyName, values: [first] }: ContractMember): void {
  if (anyName || !first || first.schema["~optional"] || request.parameter("args") !== undefined) return;
  if ([...request.query.keys()].every((name) => name.toLowerCase() === "access_token")) return;
  const fix = 'Put them in args, as a JSON array: ?args=["AAPL",5].';
  throw refusal(400, "INVALID_ARGUMENT", `Arguments are not read from other query parameters. ${fix}`);
}

function invocationOf(target: string, args: string, maxDepth: number): Invocation {
  try {
    return { type: STREAM_INVOCATION, invocationId: "1", target, ...decodeArguments(args, maxDepth) };
  } catch (error) {
    const form = 'args must be a JSON array, such as ["AAPL",5].';
    throw refusal(400, "INVALID_ARGUMENT", `${form} ${(error as HubError).message}`);
  }
}

function refusal(status: number, code: string, message: string): Refusal {
  return new Refusal(status, { error: { code, message } });
}
