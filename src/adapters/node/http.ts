import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import type { TLSSocket } from "node:tls";
import type { HttpRequest, HttpResponse, ResponseBody, ResponseHeaders } from "../../transport/http.js";

export class NodeRequest implements HttpRequest {
  readonly raw: IncomingMessage & { body?: unknown };

  constructor(raw: IncomingMessage) {
    this.raw = raw;
  }

  get method(): string {
    return this.raw.method ?? "";
  }

  get url(): string {
    return this.raw.url ?? "";
  }

  get headers(): IncomingHttpHeaders {
    return this.raw.headers;
  }

  get remoteAddress(): string | undefined {
    return this.raw.socket.remoteAddress;
  }

  get secure(): boolean {
    return (this.raw.socket as TLSSocket).encrypted === true;
  }

  /** A body parser that ran first has emptied the stream, and left what it read in `body`. */
  get body(): HttpRequest["body"] {
    if (!this.raw.readableEnded) return this.raw;
    if (this.parsedBody !== undefined) throw new Error("The request's body was already read.");
    return [Buffer.from(this.raw.body as string)];
  }

  get parsedBody(): unknown {
    const { body, readableEnded } = this.raw;
    return !readableEnded || typeof body === "string" || body instanceof Uint8Array ? undefined : (body ?? null);
  }
}

export class NodeResponse implements HttpResponse {
  readonly raw: ServerResponse;

  constructor(raw: ServerResponse) {
    this.raw = raw;
  }

  get started(): boolean {
    return this.raw.headersSent;
  }

  /** A socket is destroyed some time before its response hears of it, and swallows what is written meanwhile. */
  get aborted(): boolean {
    return this.raw.destroyed || this.raw.socket?.destroyed === true;
  }

  setHeader(name: string, value: string): void {
    // Middleware may have named other headers that its answer depends on.
    if (name === "Vary") this.raw.appendHeader(name, value);
    else this.raw.setHeader(name, value);
  }

  send(status: number, headers: ResponseHeaders, body?: ResponseBody): void {
    this.raw
      .writeHead(status, headers)
      .end(Array.isArray(body) ? (body.length === 1 ? body[0] : Buffer.concat(body)) : body);
  }

  start(status: number, headers: ResponseHeaders): void {
    // Where nothing is sent for a long time, this is the only way to notice a client that has vanished.
    this.raw.socket?.setKeepAlive?.(true, 30_000);
    this.raw.writeHead(status, headers);
  }

  write(chunk: string | Uint8Array): boolean {
    return this.raw.writableEnded || this.raw.write(chunk);
  }

  end(): void {
    this.raw.end();
  }

  abort(last?: string): void {
    if (last !== undefined) this.raw.write(last, () => this.raw.socket?.destroySoon());
    // The socket of a finished response may already be carrying the next request.
    else if (!this.raw.writableFinished) this.raw.destroy();
  }

  onDrain(listener: () => void): void {
    this.raw.on("drain", listener);
  }

  onClose(listener: (delivered: boolean) => void): void {
    const { socket } = this.raw;
    this.raw.on("close", () => listener(this.raw.writableFinished && !socket?.errored));
  }
}
