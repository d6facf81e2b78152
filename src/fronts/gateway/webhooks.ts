import { publicError, toError } from "../../contract/errors.js";
import { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import type { Call, Connection, Disconnect } from "../../hub/types.js";
import type { Codec } from "../../protocol/codec.js";
import { COMPLETION, INVOCATION, type Invocation } from "../../protocol/messages.js";
import type { Logger } from "../../util/logger.js";
import { headersOf } from "./headers.js";
import { fromCompletion } from "./messages.js";
import { UpstreamError, type UpstreamEvent, type Upstreams } from "./upstream.js";

type WebhookCall = Pick<Call, "connection" | "user" | "hubName" | "invocation">;

const CONNECTED = 10;
const DISCONNECTED = 11;
const JSON_TYPE = "application/json";
const ONLY_LISTEN = "The gateway has no upstream, so clients can only listen. Give it one, or send over HTTP.";

/** Tells upstreams what clients do, one event at a time for each connection. */
export class Webhooks {
  readonly #upstreams: Upstreams;
  readonly #accessKey: string;
  readonly #logger: Logger;
  /** The end of each connection's latest webhook. The server's `maxParallelCalls` limits how many are queued. */
  readonly #latest = new WeakMap<Connection, Promise<unknown>>();

  constructor(upstreams: Upstreams, accessKey: string, logger: Logger) {
    this.#upstreams = upstreams;
    this.#accessKey = accessKey;
    this.#logger = logger;
  }

  connected(call: WebhookCall): void {
    void this.#announce(call, "connected", { type: CONNECTED });
  }

  async disconnected(call: WebhookCall, { reason, error }: Disconnect): Promise<void> {
    // Wait until the queue is empty, since calls that waited in the server join it as it shortens. This also makes a
    // gateway that is stopping wait for them.
    for (let last: Promise<unknown> | undefined; last !== this.#latest.get(call.connection); await last)
      last = this.#latest.get(call.connection);
    const unexplained = reason === "lost" ? "The connection was lost." : undefined;
    return this.#announce(call, "disconnected", { type: DISCONNECTED, error: error?.message ?? unexplained });
  }

  /** Posts a call to its upstream, and gives the encoded completion if the call expects a result. */
  async called(call: WebhookCall): Promise<OutgoingMessage | undefined> {
    if (this.#upstreams.none) return void call.connection.close(ONLY_LISTEN);
    const { type, invocationId, target, streamIds, received } = call.invocation as Invocation;
    if (type !== INVOCATION || streamIds?.length || !received)
      throw publicError("NOT_IMPLEMENTED", "The gateway carries no streams.");
    const { codec, frame } = received;
    const upstreamEvent: UpstreamEvent = { hub: call.hubName, category: "messages", event: target };
    const body = codec.binary ? frame.subarray(frame.findIndex((byte) => byte < 0x80) + 1) : frame.subarray(0, -1);
    try {
      const url = this.#upstreams.urlOf(upstreamEvent);
      if (!url) throw new UpstreamError("no upstream takes this method");
      const reply = await this.#post(
        call,
        upstreamEvent,
        url,
        codec.binary ? "application/x-msgpack" : JSON_TYPE,
        body,
      );
      return invocationId === undefined ? undefined : answerOf(codec, reply, invocationId);
    } catch (thrown) {
      if (!(thrown instanceof UpstreamError)) throw thrown;
      this.#report(call, upstreamEvent, thrown);
      if (invocationId === undefined) return undefined;
      return new OutgoingMessage({ type: COMPLETION, invocationId, error: `Invocation failed, ${thrown.message}` });
    }
  }

  async #announce(call: WebhookCall, event: string, body: object): Promise<void> {
    const upstreamEvent: UpstreamEvent = { hub: call.hubName, category: "connections", event };
    const url = this.#upstreams.urlOf(upstreamEvent);
    try {
      if (url) await this.#post(call, upstreamEvent, url, JSON_TYPE, JSON.stringify(body));
    } catch (thrown) {
      this.#report(call, upstreamEvent, toError(thrown));
    }
  }

  #post(
    call: WebhookCall,
    upstreamEvent: UpstreamEvent,
    url: string,
    type: string,
    body: Uint8Array | string,
  ): Promise<Uint8Array> {
    const headers = { ...headersOf(this.#accessKey, call, upstreamEvent), "Content-Type": type };
    const before = this.#latest.get(call.connection) ?? Promise.resolve();
    const reply = before.then(() => this.#upstreams.post(url, headers, body));
    // The stored promise drops the reply, which may be large and would be kept for as long as the connection is idle.
    const forget = (): void => {};
    this.#latest.set(call.connection, reply.then(forget, forget));
    return reply;
  }

  /** The URL is left out, as its query often holds a key. */
  #report({ connection }: WebhookCall, upstreamEvent: UpstreamEvent, { message, cause }: Error): void {
    const details = { ...upstreamEvent, connectionId: connection.id, cause: cause && toError(cause).message };
    this.#logger.warn(details, `A webhook failed: ${message}.`);
  }
}

function answerOf(codec: Codec, reply: Uint8Array, invocationId: string): OutgoingMessage {
  if (reply.length === 0) return new OutgoingMessage({ type: COMPLETION, invocationId });
  try {
    return fromCompletion(codec, reply, invocationId);
  } catch (cause) {
    throw new UpstreamError(`the upstream's reply is not a framed ${codec.name} Completion of this call`, { cause });
  }
}
