import { type IncomingMessage, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { constants, deflateRawSync } from "node:zlib";
import { type RawData, WebSocket, WebSocketServer } from "ws";
import { publicError } from "../../contract/errors.js";
import type { HttpUpgrade, ResponseHeaders } from "../../transport/http.js";
import type { Link, LinkListener } from "../../transport/links/link.js";
import { SharedFrame } from "../../transport/links/shared-frame.js";
import type { TransportSettings } from "../../transport/settings.js";
import { turnLimiter } from "../../util/turn-limiter.js";

const NORMAL = 1000;
const NO_CLOSE_FRAME = 1006;
const TOO_BIG = 1009;
const COMPRESSED_BIT = 0x40;
/** Below this, compressing costs more than it saves. */
const COMPRESS_FROM_BYTES = 256;

/** Lets all sockets share their listeners, instead of each holding closures. */
class LinkedSocket extends WebSocket {
  link: WebSocketLink | undefined;

  override close(code?: number, data?: string | Buffer): void {
    // `ws` is echoing the client's close frame. ASP.NET Core answers every one of those with a plain 1000.
    const isEcho = code === undefined || data !== undefined;
    // `ws` closes an oversized frame's socket before it reports the error, which would be too late to say why.
    if (!isEcho && code === TOO_BIG) this.link?.overflowed();
    if (this.link) this.link.closing = true;
    super.close(isEcho ? NORMAL : code);
  }
}

function onMessage(this: WebSocket, data: RawData): void {
  const { link } = this as LinkedSocket;
  link?.listener.received(link, data as Buffer);
}

function onClose(this: WebSocket, code: number): void {
  const { link } = this as LinkedSocket;
  link?.listener.closed(link, code === NO_CLOSE_FRAME ? "lost" : "closed");
}

/** A socket that has ended with no close frame has nobody left to tell, and thousands may do so at once. */
function onEnd(this: Duplex): void {
  if (!this.writableEnded) turnLimiter.run(() => this.destroy());
}

/** Every socket error is followed by `close`, which is where it is handled. */
export function ignoreError(): void {}

/** `ws` does the handshake and reads; ready-made frames are written straight to the socket. */
class WebSocketLink implements Link {
  readonly listener: LinkListener;
  writable = true;
  /** No frame may follow a close frame. Asking `ws` would cost a cache miss for each recipient. */
  closing = false;
  readonly #ws: LinkedSocket;
  readonly #socket: Duplex;
  readonly #compress: boolean;
  readonly #maxFrameBytes: number;

  constructor(ws: LinkedSocket, socket: Duplex, listener: LinkListener, compress: boolean, maxFrameBytes: number) {
    this.listener = listener;
    this.#ws = ws;
    this.#socket = socket;
    this.#compress = compress;
    this.#maxFrameBytes = maxFrameBytes;
    ws.link = this;
    ws.on("message", onMessage).on("close", onClose).on("error", ignoreError);
    socket.removeAllListeners("end").on("end", onEnd);
  }

  get transport(): "WebSockets" {
    return "WebSockets";
  }

  send(frame: SharedFrame): void {
    if (this.closing || !this.#socket.writable) return;
    const compresses = this.#compress && frame.size >= COMPRESS_FROM_BYTES;
    if (this.#socket.write(compresses ? (frame.compressed ?? compress(frame)) : frame.webSocketFrame) || !this.writable)
      return;
    this.writable = false;
    this.#socket.once("drain", () => {
      this.writable = true;
      this.listener.drained(this);
    });
  }

  overflowed(): void {
    const message = `A WebSocket frame exceeded the ${this.#maxFrameBytes}-byte limit. Send less at once, or raise maxFrameBytes.`;
    this.listener.violated(this, publicError("MESSAGE_TOO_LARGE", message));
  }

  pause(): void {
    this.#ws.pause();
  }

  resume(): void {
    this.#ws.resume();
  }

  end(): void {
    // A paused socket would never read the client's answer to the close frame.
    this.#ws.resume();
    this.#ws.close(NORMAL);
  }

  destroy(): void {
    this.#ws.terminate();
  }
}

/** Compressed on its own, with no context from earlier frames, which is what lets sockets share it. */
function compress(frame: SharedFrame): Uint8Array {
  const flushed = deflateRawSync(frame.bytes, { finishFlush: constants.Z_SYNC_FLUSH });
  // RFC 7692 leaves out the four bytes that end every flush.
  frame.compressed = SharedFrame.of(flushed.subarray(0, -4), frame.binary).webSocketFrame;
  frame.compressed[0] = (frame.compressed[0] as number) | COMPRESSED_BIT;
  return frame.compressed;
}

const servers = new WeakMap<TransportSettings, InstanceType<typeof WebSocketServer>>();

function serverFor(settings: TransportSettings): InstanceType<typeof WebSocketServer> {
  const server =
    servers.get(settings) ??
    new WebSocketServer({
      noServer: true,
      clientTracking: false,
      WebSocket: LinkedSocket as unknown as typeof WebSocket,
      maxPayload: settings.maxFrameBytes,
      // Frames are parts of one byte stream and may end inside a character. The JSON codec checks whole messages.
      skipUTF8Validation: true,
      handleProtocols: () => false,
      perMessageDeflate: settings.compression && { serverNoContextTakeover: true, clientNoContextTakeover: true },
    });
  servers.set(settings, server);
  return server;
}

/** Node hands over an upgrade as a bare socket, with no response object. */
export class NodeUpgrade implements HttpUpgrade {
  readonly socket: Duplex;
  /** What was read beyond the request. */
  readonly head: Buffer;
  readonly #request: IncomingMessage;

  constructor(request: IncomingMessage, socket: Duplex, head: Buffer) {
    this.socket = socket;
    this.head = head;
    this.#request = request;
  }

  accept(listener: LinkListener, settings: TransportSettings): Link | undefined {
    let link: Link | undefined;
    // With no `verifyClient` hook, `ws` calls back before it returns.
    serverFor(settings).handleUpgrade(this.#request, this.socket, this.head, (ws) => {
      // Shared frames use the full window, so a client that asks for a smaller one gets them uncompressed.
      const limitsWindow = this.#request.headers["sec-websocket-extensions"]?.includes("server_max_window_bits");
      const compresses = ws.extensions.includes("permessage-deflate") && !limitsWindow;
      link = new WebSocketLink(ws as LinkedSocket, this.socket, listener, compresses, settings.maxFrameBytes);
      this.socket.off("error", ignoreError);
    });
    return link;
  }

  send(status: number, headers: ResponseHeaders, body: string): void {
    const lines = Object.entries({ ...headers, Connection: "close" }).map(([name, value]) => `${name}: ${value}\r\n`);
    const text = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join("")}\r\n${body}`;
    this.socket.end(text, () => this.socket.destroy());
  }
}
