import type { ValueParser } from "../../contract/parse.js";
import { protocolError } from "../../protocol/codec.js";
import { ITEM_OVERHEAD } from "../../protocol/extensions.js";
import { remoteError } from "../../protocol/failure.js";
import { type Completion, STREAM_ITEM, type StreamItem } from "../../protocol/messages.js";
import { AsyncQueue } from "../../util/queue.js";
import type { FlowControl } from "../outbound/flow-control.js";
import type { Outbox } from "../outbound/outbox.js";

interface Buffered {
  readonly message: StreamItem;
  readonly size: number;
}

/** A stream from the client, as a handler reads it. */
class Upload implements AsyncIterableIterator<unknown> {
  readonly queue = new AsyncQueue<Buffered>();
  readonly #parser: ValueParser;
  readonly #flow: FlowControl;
  /** Set only for an upload with a window. */
  readonly #onRead: ((size: number) => void) | undefined;
  #bytes = 0;
  #accepting = true;

  constructor(parser: ValueParser, flow: FlowControl, onRead?: (size: number) => void) {
    this.#parser = parser;
    this.#flow = flow;
    this.#onRead = onRead;
  }

  push(item: Buffered): void {
    if (!this.#accepting) return;
    this.queue.push(item);
    this.#count(item.size);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<unknown>> {
    const { done, value: buffered } = await this.queue.next();
    if (done) return { done, value: undefined };
    this.#count(-Math.min(buffered.size, this.#bytes));
    this.#onRead?.(buffered.size);
    try {
      return { done, value: await this.#parser.parse(buffered.message.item, buffered.message.exact, true) };
    } catch (error) {
      this.stop(error);
      throw error;
    }
  }

  async return(): Promise<IteratorResult<unknown>> {
    this.stop();
    return { done: true, value: undefined };
  }

  /** Drops what is buffered and whatever still comes. */
  stop(error?: unknown): void {
    if (!this.#accepting) return;
    this.#accepting = false;
    this.queue.abort(error);
    this.#count(-this.#bytes);
  }

  #count(bytes: number): void {
    this.#bytes += bytes;
    this.#flow.countUpload(bytes, this.#onRead !== undefined);
  }
}

/**
 * One connection's uploads. SignalR has no flow control for a single stream, so a full buffer pauses all reading.
 * Hubwire's client is told what has been read of each upload and waits by itself, so its other messages are not held up.
 */
export class Uploads {
  readonly #outbox: Outbox;
  readonly #window: number;
  readonly #open = new Map<string, Upload>();

  constructor(outbox: Outbox, window: number) {
    this.#outbox = outbox;
    this.#window = window;
  }

  /** With `windowed`, the client keeps no more than `uploadBufferBytes` of this upload unread. */
  open(id: string, parser: ValueParser, windowed: boolean): Upload {
    // An id may be used again once its stream is complete, even if the handler is still reading it.
    if (this.#open.has(id)) throw protocolError(`Stream ID '${id}' is already in use.`);
    let [items, bytes] = [0, 0];
    const report = (size: number): void => {
      items++;
      bytes += size;
      if (bytes < this.#window / 4 || this.#open.get(id) !== upload) return;
      this.#outbox.pushOwn({ type: STREAM_ITEM, invocationId: id, item: items });
      items = bytes = 0;
    };
    const upload = new Upload(parser, this.#outbox.flow, windowed ? report : undefined);
    this.#open.set(id, upload);
    return upload;
  }

  item(message: StreamItem, size: number): void {
    this.#open.get(message.invocationId)?.push({ message, size: size + ITEM_OVERHEAD });
  }

  complete(message: Completion): void {
    const upload = this.#open.get(message.invocationId);
    if (!upload) return;
    this.#open.delete(message.invocationId);
    upload.queue.end(message.error === undefined ? undefined : remoteError(message));
  }

  /** Called when the upload's call is over or aborted. */
  close(id: string, upload: Upload, error?: Error): void {
    if (this.#open.get(id) === upload) this.#open.delete(id);
    // The handler can still read the items that arrived, and then gets the error.
    if (error) upload.queue.end(error);
    else upload.stop();
  }
}

export type { Upload };
