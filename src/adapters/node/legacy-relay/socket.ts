import type { IncomingHttpHeaders } from "node:http";
import { Duplex } from "node:stream";
import { type Tunnel, WINDOW_BYTES } from "../../../cluster/relay/legacy/tunnel.js";
import { ignoreError } from "../websocket.js";

/** What a tunnel is opened with: the request as it arrived. */
export interface RelayedRequest {
  readonly upgrade: boolean;
  readonly method: string | undefined;
  readonly url: string | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: string[];
  readonly remoteAddress: string | undefined;
  readonly encrypted: boolean;
  /** A parser has read the body, and kept no bytes. */
  readonly spent: boolean;
}

/** A tunnel as a socket, for `node:http` and `ws`. */
export class TunnelSocket extends Duplex {
  readonly tunnel: Tunnel;
  /** At the owner, these two stand for those of the client's socket. */
  remoteAddress: string | undefined;
  encrypted = false;

  constructor(tunnel: Tunnel) {
    super({ highWaterMark: WINDOW_BYTES / 2 });
    this.tunnel = tunnel;
    this.on("error", ignoreError);
    let ended = false;
    tunnel.listener = {
      data: (bytes) => {
        // Before the push, since the reader may destroy the socket as soon as it has its last byte.
        if (this.readableLength < this.readableHighWaterMark) tunnel.acknowledge();
        this.push(bytes);
      },
      end: () => {
        ended = true;
        this.push(null);
      },
      peerClosed: () => {
        // What came before an orderly end is still to be read.
        if (ended && !this.readableEnded) this.once("end", () => this.destroy());
        else setImmediate(() => this.destroy());
      },
      closed: () => this.destroy(),
    };
  }

  override _read(): void {
    this.tunnel.acknowledge();
  }

  override _writev(chunks: { chunk: Buffer }[], written: () => void): void {
    this.tunnel.write(Buffer.concat(chunks.map(({ chunk }) => chunk)), written);
  }

  override _final(done: () => void): void {
    this.tunnel.end();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.tunnel.close();
    done(error);
  }
}
