import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import { type RawData, WebSocket, WebSocketServer } from "ws";
import { publicError } from "../../contract/errors.js";
import type { Link, LinkListener } from "../../transport/link.js";
import type { TransportSettings } from "../../transport/settings.js";
import type { SharedFrame } from "../../transport/shared-frame.js";
import { turnLimiter } from "../../util/turn-limiter.js";

const NORMAL = 1000;
const NO_CLOSE_FRAME = 1006;
const TOO_BIG = 1009;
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

  send(parcel: SharedFrame): void {
    if (this.closing || !this.#socket.writable) return;
    const frame = this.#compress && parcel.size >= COMPRESS_FROM_BYTES ? parcel.deflatedFrame : parcel.webSocketFrame;
    if (this.#socket.write(frame) || !this.writable) return;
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

/** Completes WebSocket handshakes. */
export class WebSocketAcceptor {
  readonly #server: InstanceType<typeof WebSocketServer>;
  readonly #maxFrameBytes: number;

  constructor({ compression, maxFrameBytes }: TransportSettings) {
    this.#maxFrameBytes = maxFrameBytes;
    this.#server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      WebSocket: LinkedSocket as unknown as typeof WebSocket,
      maxPayload: maxFrameBytes,
      // Frames are parts of one byte stream and may end inside a character. The JSON codec checks whole messages.
      skipUTF8Validation: true,
      handleProtocols: () => false,
      perMessageDeflate: compression && { serverNoContextTakeover: true, clientNoContextTakeover: true },
    });
  }

  /** Gives `undefined` for a malformed handshake, which has then been answered. */
  accept(request: IncomingMessage, socket: Duplex, head: Buffer, listener: LinkListener): Link | undefined {
    let link: Link | undefined;
    // With no `verifyClient` hook, `ws` calls back before it returns.
    this.#server.handleUpgrade(request, socket, head, (ws) => {
      // Shared frames use the full window, so a client that asks for a smaller one gets them uncompressed.
      const limitsWindow = request.headers["sec-websocket-extensions"]?.includes("server_max_window_bits");
      const compress = ws.extensions.includes("permessage-deflate") && !limitsWindow;
      link = new WebSocketLink(ws as LinkedSocket, socket, listener, compress, this.#maxFrameBytes);
    });
    return link;
  }
}
