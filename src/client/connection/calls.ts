import { isPublic, localError } from "../../contract/errors.js";
import { CONNECTED_ID, DRAIN_ID, ITEM_OVERHEAD, SHUTTING_DOWN } from "../../protocol/extensions.js";
import { failureHeaders, noResult, remoteError } from "../../protocol/failure.js";
import {
  CANCEL,
  type CallMessage,
  COMPLETION,
  type Completion,
  INVOCATION,
  type Invocation,
  type PayloadLayout,
  STREAM_INVOCATION,
  STREAM_ITEM,
} from "../../protocol/messages.js";
import { Fifo } from "../../util/queue.js";
import { readSource, type SourceReader, stopQuietly } from "../../util/source.js";
import type { Settings } from "../options.js";
import type { Listener, Observer, OutgoingCall, SendCall } from "./client-connection.js";
import { argumentsFor, withFewerArguments } from "./omitted-arguments.js";
import type { Session } from "./session.js";

interface SentCall {
  readonly call: OutgoingCall;
  readonly observer: Observer;
  /** Keeps the call for the next connection, if the server turns out never to have started it. */
  readonly resend: SendCall | undefined;
  /** The uploads that are still open, by stream id. */
  readonly uploads: Map<string, SourceReader<unknown>>;
  /** Set when a draining server has refused the call. */
  refused?: true;
  /** Set once the call has been sent again, and cancels that attempt. */
  cancel?: (() => void) | undefined;
}

/** The calls of one session, in both directions. They all end with the session. */
export class Calls {
  /** Whether the server is about to close, so that new calls should wait for the next connection. */
  draining = false;
  readonly #session: Session;
  readonly #settings: Settings;
  readonly #listeners: ReadonlyMap<string, Listener>;
  readonly #sent = new Map<string, SentCall>();
  /** For each upload: called with the number of items that the server has read since its last report. */
  readonly #onRead = new Map<string, (count: number) => void>();
  /** The ids of events sent while the server's connected hooks ran. The server drops those events if a hook fails. */
  #earlyEvents: string[] | undefined = [];
  #lastId = 0;

  constructor(session: Session, settings: Settings, listeners: ReadonlyMap<string, Listener>) {
    this.#session = session;
    this.#settings = settings;
    this.#listeners = listeners;
  }

  /** Sends a call, and returns a function that cancels it. */
  start(call: OutgoingCall, observer: Observer, resend?: SendCall): () => void {
    const { kind, target, headers, layout, uploads } = call;
    const id = `${++this.#lastId}`;
    const invocationId = kind === "event" ? undefined : id;
    // An upload's items cannot be read twice, so a call that has one is never sent again.
    const repeatable = invocationId && uploads.length === 0;
    const sent: SentCall = { call, observer, resend: repeatable ? resend : undefined, uploads: new Map() };
    try {
      const { maxBufferedBytes } = this.#settings;
      if (this.#session.ended) throw lost(this.#session.ended);
      if (this.#session.outbox.backlog > maxBufferedBytes) {
        const fix = "Await calls, or raise maxBufferedBytes.";
        throw localError("BUFFER_FULL", `Over ${maxBufferedBytes} bytes are unsent. ${fix}`);
      }
      for (const { source } of uploads) sent.uploads.set(`${++this.#lastId}`, readSource(source));
      const streamIds = uploads.length > 0 ? [...sent.uploads.keys()] : undefined;
      const type = kind === "stream" ? STREAM_INVOCATION : INVOCATION;
      const args = argumentsFor(call, this.#session.wireVersion);
      this.#session.send({ type, headers, invocationId, target, arguments: args, streamIds }, layout);
    } catch (error) {
      for (const items of sent.uploads.values()) stopQuietly(items);
      observer.error(error);
      return () => {};
    }
    this.#sent.set(id, sent);
    const cancel = (): Observer | undefined => {
      sent.cancel?.();
      if (this.#sent.has(id) && invocationId) this.#session.send({ type: CANCEL, invocationId });
      return this.#finish(id);
    };
    if (uploads.length > 0 || (kind === "event" && this.#session.outbox.full)) {
      const uploading = [...sent.uploads.keys()].map((streamId, index) =>
        this.#upload(sent, streamId, uploads[index]?.layout),
      );
      Promise.all([...uploading, this.#waitForRoom()]).then(
        () => kind === "event" && this.#finish(id)?.complete(),
        (error: unknown) => cancel()?.error(error),
      );
    } else if (kind === "event") {
      // Completed at once. Otherwise a `close` in the same turn would reject the event and still deliver it.
      this.#finish(id)?.complete();
      if (resend && this.#session.handshake?.connecting && this.#earlyEvents) {
        const error = (err: unknown): void => this.#settings.logger.warn({ err }, `'${target}' was not sent.`);
        this.#sent.set(id, { ...sent, resend, observer: { complete() {}, error } });
        this.#earlyEvents.push(id);
        return () => {};
      }
    }
    return cancel;
  }

  receive(message: CallMessage): void {
    if (message.type === INVOCATION) void this.#answer(message);
    else if (message.type === STREAM_ITEM) {
      const sent = this.#sent.get(message.invocationId);
      if (sent) sent.observer.item?.(message.item, message.exact);
      else this.#onRead.get(message.invocationId)?.(message.item as number);
    } else if (message.type === COMPLETION) {
      if (message.error !== undefined) return this.#fail(message, message.error);
      this.#finish(message.invocationId)?.complete(message.result, message.exact);
      if (message.invocationId === CONNECTED_ID) this.#forgetEarlyEvents();
      if (message.invocationId !== DRAIN_ID) return;
      this.draining = true;
      this.#session.send({ type: COMPLETION, invocationId: DRAIN_ID });
    }
  }

  /** The session has ended. A call is sent again only if the server has said that it never started. */
  abandon(cause: Error): void {
    if (!this.#session.hookFailed) this.#forgetEarlyEvents();
    for (const [id, sent] of [...this.#sent]) {
      const observer = this.#finish(id);
      const neverStarted = sent.refused || this.#session.startedCalls?.includes(id) === false;
      if (observer && neverStarted && sent.resend) sent.cancel = sent.resend(sent.call, observer);
      else observer?.error(lost(cause));
    }
  }

  #forgetEarlyEvents(): void {
    for (const id of this.#earlyEvents ?? []) this.#sent.delete(id);
    this.#earlyEvents = undefined;
  }

  #fail(message: Completion, text: string): void {
    const sent = this.#sent.get(message.invocationId);
    if (!sent) return;
    // At wire version 1, only an error's text says that the server is draining, or how many arguments it expects.
    const refusedByVersion1 = this.#session.wireVersion === 1 && text.startsWith("Failed to invoke");
    if (refusedByVersion1 && sent.resend && text.endsWith(SHUTTING_DOWN)) {
      this.draining = sent.refused = true;
      return;
    }
    this.#finish(message.invocationId);
    const fewer = refusedByVersion1 && withFewerArguments(sent.call, text);
    if (fewer) sent.cancel = this.start(fewer, sent.observer, sent.resend);
    else sent.observer.error(remoteError(message));
  }

  /** Forgets a call. Its open uploads end with an error, so that the server does not mistake one for complete. */
  #finish(id: string): Observer | undefined {
    const sent = this.#sent.get(id);
    this.#sent.delete(id);
    for (const [invocationId, items] of sent?.uploads ?? []) {
      this.#session.send({ type: COMPLETION, invocationId, error: "The upload was cut short by the client." });
      stopQuietly(items);
    }
    sent?.uploads.clear();
    return sent?.observer;
  }

  async #waitForRoom(): Promise<void> {
    const { outbox } = this.#session;
    while (outbox.full && !this.#session.ended) await outbox.nextChange();
  }

  async #upload({ call, uploads }: SentCall, invocationId: string, layout: PayloadLayout | undefined): Promise<void> {
    const session = this.#session;
    const items = uploads.get(invocationId) as SourceReader<unknown>;
    // With more unread bytes than this, the server stops reading the socket, which would hold up every other message.
    const windowBytes = call.kind === "event" ? undefined : session.handshake?.uploadBufferBytes;
    const unread = new Fifo<number>();
    let unreadBytes = 0;
    this.#onRead.set(invocationId, (count) => {
      while (count-- > 0 && unread.length > 0) unreadBytes -= unread.shift() as number;
      session.outbox.wake();
    });
    try {
      while (uploads.has(invocationId)) {
        const { done, value } = await items.next();
        if (!uploads.has(invocationId)) return;
        if (done) {
          uploads.delete(invocationId);
          return void session.send({ type: COMPLETION, invocationId });
        }
        const size = session.send({ type: STREAM_ITEM, invocationId, item: value ?? null }, layout) + ITEM_OVERHEAD;
        if (windowBytes) {
          unread.push(size);
          unreadBytes += size;
        }
        while ((session.outbox.full || (windowBytes && unreadBytes >= windowBytes)) && uploads.has(invocationId))
          await session.outbox.nextChange();
      }
    } finally {
      this.#onRead.delete(invocationId);
    }
  }

  /** As on the server, an exact name wins, and then the longest prefix. */
  #findListener(name: string): Listener | undefined {
    const exact = this.#listeners.get(name);
    if (exact) return exact;
    const matches = [...this.#listeners].filter(([prefix, { isPrefix }]) => isPrefix && name.startsWith(prefix));
    return matches.sort(([a], [b]) => b.length - a.length)[0]?.[1];
  }

  async #answer({ invocationId, target, arguments: args, exact }: Invocation): Promise<void> {
    const listener = this.#findListener(target.toLowerCase());
    try {
      if (!listener && !invocationId) return this.#settings.logger.debug({}, `'${target}' is not in the contract.`);
      if (!listener) throw noResult(target);
      const result = await listener.receive(args, exact, invocationId !== undefined, target);
      if (invocationId) this.#session.send({ type: COMPLETION, invocationId, result: result ?? null }, listener.layout);
    } catch (err) {
      const shown = invocationId && isPublic(err);
      if (!shown) this.#settings.logger.error({ err }, `Handling '${target}' failed.`);
      if (!invocationId) return;
      const fail = (error: string, headers?: Record<string, string>): void =>
        void this.#session.send({ type: COMPLETION, headers, invocationId, error });
      try {
        if (shown) return fail(err.message || err.code, failureHeaders(err));
      } catch {
        // The error is too large to send, but the server still needs an answer.
      }
      fail("The client's handler failed.");
    }
  }
}

function lost(cause: Error): Error {
  return localError("CONNECTION_LOST", `The connection ended before the call did: ${cause.message}`, cause);
}
