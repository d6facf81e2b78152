// The owner's side of a stream: it stands in for the client's request, response and socket, as an adapter's classes do.
import type { IncomingMessage } from "../../adapters/node/public-types.js";
import { publicError } from "../../contract/errors.js";
import type { HttpRequest, HttpResponse, HttpUpgrade, ResponseBody, ResponseHeaders } from "../../transport/http.js";
import type { Link, LinkEnd, LinkListener } from "../../transport/links/link.js";
import type { SharedFrame } from "../../transport/links/shared-frame.js";
import { encodeUtf8 } from "../../util/bytes.js";
import { AsyncQueue } from "../../util/queue.js";
import type { RelayedRequest, StreamEvent } from "./messages.js";
import { type RelayStream, type StreamListener, sizeOf } from "./stream.js";

/** The entry has set these itself. */
const CORS_HEADER = /^(Access-Control-|Vary$)/;

/** It listens from when the stream opens, which is before the request has been decrypted and is known to be no upgrade. */
export class RelayedResponse implements HttpResponse, StreamListener {
  started = false;
  readonly #stream: RelayStream;
  readonly #body = new AsyncQueue<Uint8Array>();
  readonly #headers: Record<string, string> = {};
  readonly #onClose: ((delivered: boolean) => void)[] = [];
  #onDrain: (() => void) | undefined;
  #onLeaving: (() => void) | undefined;
  #leaving = false;
  #ended = false;

  constructor(stream: RelayStream) {
    this.#stream = stream;
    stream.listener = this;
  }

  request({ upgrade: _, ...description }: RelayedRequest, raw: IncomingMessage): HttpRequest {
    return { ...description, raw, relayed: true, body: this.#read() };
  }

  get aborted(): boolean {
    return this.#stream.closed;
  }

  get raw(): never {
    throw new Error("A relayed request has no response of the runtime's own.");
  }

  setHeader(name: string, value: string): void {
    if (!CORS_HEADER.test(name)) this.#headers[name] = value;
  }

  send(status: number, headers: ResponseHeaders, body?: ResponseBody): void {
    this.start(status, headers);
    if (body?.length) this.#stream.write(typeof body === "string" ? [encodeUtf8(body)] : [body].flat());
    this.end();
  }

  start(status: number, headers: ResponseHeaders): void {
    this.started = true;
    this.#stream.send({ op: "start", status, headers: { ...this.#headers, ...headers } });
  }

  write(chunk: string | Uint8Array): boolean {
    if (!this.#ended) this.#stream.write([typeof chunk === "string" ? encodeUtf8(chunk) : chunk]);
    return this.#ended || this.#stream.writable;
  }

  end(): void {
    if (!this.#ended) this.#stream.send({ op: "end" });
    this.#ended = true;
  }

  abort(): void {
    this.#stream.close("lost");
  }

  onDrain(listener: () => void): void {
    this.#onDrain = listener;
  }

  onClose(listener: (delivered: boolean) => void): void {
    this.#onClose.push(listener);
  }

  onLeaving(listener: () => void): void {
    this.#onLeaving = listener;
    if (this.#leaving) void Promise.resolve().then(listener);
  }

  data(chunks: readonly Uint8Array[]): void {
    for (const chunk of chunks) this.#body.push(chunk);
  }

  event(event: StreamEvent): void {
    if (event.op === "end") this.#body.end(event.broken && new Error("The request's body broke off."));
    if (event.op !== "leaving") return;
    this.#leaving = true;
    this.#onLeaving?.();
  }

  drained(): void {
    this.#onDrain?.();
  }

  closed(end: LinkEnd): void {
    if (end !== "closed") this.#body.end(new Error("The request's body broke off."));
    else this.#body.end();
    for (const listener of this.#onClose) listener(end === "closed");
  }

  async *#read(): AsyncIterable<Uint8Array> {
    for (let next = await this.#body.next(); !next.done; next = await this.#body.next()) {
      this.#stream.acknowledge(next.value.length);
      yield next.value;
    }
  }
}

export function relayedUpgrade(stream: RelayStream): HttpUpgrade {
  return {
    accept: (listener) => (stream.closed ? undefined : new RelayedSocket(stream, listener)),
    send: (status, headers, body) => stream.send({ op: "refuse", status, headers, body }),
  };
}

class RelayedSocket implements Link, StreamListener {
  readonly transport = "WebSockets";
  readonly #stream: RelayStream;
  readonly #listener: LinkListener;
  #paused = false;
  #unacknowledged = 0;

  constructor(stream: RelayStream, listener: LinkListener) {
    this.#stream = stream;
    this.#listener = listener;
    stream.listener = this;
    stream.send({ op: "accept" });
  }

  get writable(): boolean {
    return this.#stream.writable;
  }

  send(frame: SharedFrame): void {
    this.#stream.write([frame.bytes], frame.binary);
  }

  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    this.#stream.acknowledge(this.#unacknowledged);
    this.#unacknowledged = 0;
  }

  end(): void {
    this.resume();
    this.#stream.send({ op: "end" });
  }

  destroy(): void {
    this.#stream.close("lost");
  }

  data(chunks: readonly Uint8Array[]): void {
    for (const chunk of chunks) this.#listener.received(this, chunk);
    this.#unacknowledged += sizeOf(chunks);
    if (!this.#paused) this.resume();
  }

  event(event: StreamEvent): void {
    if (event.op === "violated") this.#listener.violated(this, publicError(event.code, event.message));
    else if (event.op === "leaving") this.#listener.leaving?.(this);
  }

  drained(): void {
    this.#listener.drained(this);
  }

  closed(end: LinkEnd): void {
    this.#listener.closed(this, end);
  }
}
