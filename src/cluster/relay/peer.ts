import { Fifo } from "../../util/queue.js";
import type { BatchPublisher } from "../messages/batch-publisher.js";
import { serverChannel } from "../messages/envelope.js";
import type { SharedKey } from "./encryption.js";
import type { RelayEvent } from "./messages.js";
import { RelayStream, type StreamPeer } from "./stream.js";

/** How much, and for how long, the other server keeps the chunks that it was sent. A poll that wants one may come late. */
const KEEP_BYTES = 4 * 1024 * 1024;
const KEEP_MS = 3000;
/** What a kept chunk takes besides its bytes. */
const CHUNK_BYTES = 200;

let lastChunk = 0;

/**
 * The streams between this server and one other. Bytes that several streams write, as they do those of a broadcast, go
 * through the broker once, and each stream refers to them.
 */
export class Peer implements StreamPeer {
  readonly streams = new Map<string, RelayStream>();
  key: Promise<SharedKey> | undefined;
  gone = false;
  readonly #channel: string;
  readonly #publisher: BatchPublisher;
  readonly #sentIds = new WeakMap<Uint8Array, number>();
  readonly #sent = new Fifo<{ readonly id: number; readonly size: number; readonly at: number }>();
  #sentBytes = 0;
  #forgottenUpTo = 0;
  readonly #received = new Map<number, Uint8Array>();

  constructor(server: string, publisher: BatchPublisher) {
    this.#channel = serverChannel(server);
    this.#publisher = publisher;
  }

  add(id: string): RelayStream {
    const stream = new RelayStream(id, this);
    this.streams.set(id, stream);
    return stream;
  }

  remove(stream: string): void {
    this.streams.delete(stream);
  }

  send(event: RelayEvent, body?: Uint8Array): void {
    this.#publisher.send(this.#channel, { head: { type: "relay", ...event }, bodies: body ? [body] : [] });
  }

  sendData(stream: string, chunks: readonly Uint8Array[], binary: boolean): void {
    this.send({ op: "data", stream, chunks: chunks.map((chunk) => this.#idOf(chunk)), binary });
    if (this.#sentBytes > KEEP_BYTES) this.trim();
  }

  /** Has the other server forget the chunks that are old or too many, though never a recent one that is the last. */
  trim(): void {
    const [before, oldest] = [this.#forgottenUpTo, performance.now() - KEEP_MS];
    for (let first = this.#sent.at(0); first; first = this.#sent.at(0)) {
      if (first.at > oldest && (this.#sentBytes <= KEEP_BYTES / 2 || this.#sent.length === 1)) break;
      this.#sent.shift();
      this.#sentBytes -= first.size;
      this.#forgottenUpTo = first.id;
    }
    if (this.#forgottenUpTo !== before) this.send({ op: "forget", upTo: this.#forgottenUpTo });
  }

  receive(event: RelayEvent, body: Uint8Array): void {
    if (event.op === "chunk") this.#received.set(event.id, body);
    else if (event.op === "forget") {
      for (const id of this.#received.keys()) {
        if (id > event.upTo) break;
        this.#received.delete(id);
      }
    } else if (event.op === "reset") this.#endStreams(event.closing);
    else if (event.op !== "data") this.streams.get(event.stream)?.receive(event);
    else {
      const stream = this.streams.get(event.stream);
      const chunks = event.chunks.flatMap((id) => this.#received.get(id) ?? []);
      if (chunks.length < event.chunks.length) stream?.close("lost");
      else stream?.listener?.data(chunks, event.binary);
    }
  }

  /** Ends every stream at both ends, those too that only the other server knows of. */
  reset(closing: boolean): void {
    this.send({ op: "reset", closing });
    for (const stream of this.streams.values()) stream.finish("lost");
    this.#endStreams(false);
  }

  /** The other server has no lease. If it is only cut off, it gets the reset on its return. */
  giveUp(): void {
    this.gone = true;
    this.reset(false);
  }

  #endStreams(gone: boolean): void {
    this.gone ||= gone;
    // The other server may have opened one after its reset, so it is told of each.
    for (const stream of this.streams.values()) stream[gone ? "finish" : "close"]("lost");
    this.#forgottenUpTo = lastChunk;
    while (this.#sent.shift());
    this.#sentBytes = 0;
    this.#received.clear();
  }

  #idOf(chunk: Uint8Array): number {
    const known = this.#sentIds.get(chunk) ?? 0;
    if (known > this.#forgottenUpTo) return known;
    const [id, size] = [++lastChunk, chunk.length + CHUNK_BYTES];
    this.#sentIds.set(chunk, id);
    this.#sent.push({ id, size, at: performance.now() });
    this.#sentBytes += size;
    this.send({ op: "chunk", id }, chunk);
    return id;
  }
}
