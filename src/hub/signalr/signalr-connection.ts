import { type HubError, localError } from "../../contract/errors.js";
import type { Codec } from "../../protocol/codec.js";
import { CONNECTED_ID, DRAIN_ID, STARTED_HEADER } from "../../protocol/extensions.js";
import { CLOSE_ID, failureHeaders } from "../../protocol/failure.js";
import {
  ACK,
  CLOSE,
  type Close,
  COMPLETION,
  INVOCATION,
  isCallMessage,
  PING,
  SEQUENCE,
} from "../../protocol/messages.js";
import type { FrameReader } from "../../protocol/reader.js";
import { ReceiveCounter } from "../../protocol/replay.js";
import type { AnyLink, LinkEnd } from "../../transport/links/link.js";
import type { SharedFrame } from "../../transport/links/shared-frame.js";
import { concat } from "../../util/bytes.js";
import type { Caller, ClientFeatures } from "../calls/caller.js";
import { hasConnectedHook } from "../connection/hooks.js";
import { type CloseNotice, type ConnectingClient, HubConnection, type PathInfo } from "../connection/hub-connection.js";
import { CLOSED_WITH_ERROR } from "../error-messages.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";

/** What the handshake settled. */
export interface HandshakeResult {
  readonly codec: Codec;
  /** The version of Hubwire's additions. It is 0 for a stock client. */
  readonly wireVersion: number;
  /** The reply to the handshake, which has not been sent yet. */
  readonly reply: SharedFrame;
  /** Holds whatever followed the handshake. */
  readonly reader: FrameReader;
}

/** The client's features, indexed by its wire version. */
const FEATURES: readonly ClientFeatures[] = [
  {},
  { retriesHooks: true, sendsStart: true },
  { retriesHooks: true, sendsStart: true, resendsCalls: true, windowsUploads: true, hearsOfMissedEvents: true },
];

const PING_MESSAGE = new OutgoingMessage({ type: PING });
const TIMED_OUT = "Client hasn't sent a message/ping within the configured ClientTimeoutInterval.";
/** How long a stock client that can resume, and never pings, waits for its first messages. */
const HOLD_MS = 1000;
/** How long a draining server waits for a client to say that it has stopped calling. */
const DRAIN_ANSWER_MS = 1000;
/** The most bytes that one read from a socket can return. */
const READ_BYTES = 64 * 1024;

/** A connection on SignalR's wire. It cuts bytes into messages, and serves pings, stateful reconnect and docs/wire.md. */
export class SignalRConnection extends HubConnection {
  readonly #codec: Codec;
  readonly #wireVersion: number;
  readonly #reader: FrameReader;
  readonly #counter: ReceiveCounter | undefined;
  #reply: SharedFrame | undefined;
  #isReading = false;
  /** When the client last sent a whole message, or when reading from it was last paused. */
  #heardAt: number;
  #pingedAt: number;
  #clientPings = false;
  #heldSince: number | undefined;
  /** Set from when the client is told that the server is draining until it answers. */
  #drainToldAt: number | undefined;

  constructor(
    path: PathInfo,
    client: Omit<ConnectingClient, "encoder">,
    { codec, wireVersion, reply, reader }: HandshakeResult,
  ) {
    super(path, { ...client, encoder: codec, features: FEATURES[wireVersion] });
    this.#codec = codec;
    this.#wireVersion = wireVersion;
    this.#reader = reader;
    this.#counter = this.resumable ? new ReceiveCounter() : undefined;
    this.#reply = reply;
    this.#heardAt = this.#pingedAt = this.session.clock.now;
  }

  override start(): void {
    super.start();
    this.#read();
  }

  received(data: Uint8Array): void {
    this.services.counters.bytesReceived += data.length;
    this.#reader.push(data);
    this.#read();
  }

  override setReading(reading: boolean): void {
    super.setReading(reading);
    if (reading) this.#read();
  }

  /** Drops the bytes that were not handled. They were not acknowledged, so a client that resumes sends them again. */
  relinked(link: AnyLink | undefined): void {
    this.#reader.clear();
    this.rateLimiter?.allowForDelay();
    this.#heardAt = this.session.clock.now;
    if (!this.outbox.flow.reading) link?.pause();
    this.outbox.relink(link);
  }

  override describe(error: HubError): ReturnType<Caller["describe"]> {
    return this.#wireVersion > 0 ? { headers: failureHeaders(error) } : undefined;
  }

  override reachable(): void {
    this.#sendReply();
    // Hold messages back until the stock client's first ping. It starts counting a moment after the handshake's reply,
    // so a message that arrived earlier would be numbered by us and not by it.
    if (this.resumable && this.#wireVersion === 0) this.#heldSince = this.session.clock.now;
    else super.reachable();
  }

  override connected(): void {
    if (this.#wireVersion >= 2 && this.auth.hubs.some(hasConnectedHook))
      this.outbox.pushOwn({ type: COMPLETION, invocationId: CONNECTED_ID });
    super.connected();
  }

  override sweep(): void {
    const { clock, link } = this.session;
    if (this.#heldSince !== undefined && clock.passed(this.#heldSince, HOLD_MS)) this.#release();
    if (this.#drainToldAt !== undefined && clock.passed(this.#drainToldAt, DRAIN_ANSWER_MS)) this.#closeWhenIdle();
    if (!this.outbox.flow.reading || !link) this.#heardAt = clock.now;
    this.#acknowledge(true);
    super.sweep();
    if (link?.keepsAlive || this.ending) return;
    if (this.#clientPings && clock.passed(this.#heardAt, this.settings.clientTimeoutMs)) {
      // Only the link is dropped: our client notices a dead socket at about the same moment, and then tries to resume.
      if (this.resumable && this.#wireVersion > 0) return link?.destroy();
      const error = `${CLOSED_WITH_ERROR} OperationCanceledException: ${TIMED_OUT}`;
      this.end("timeout", localError("TIMEOUT", TIMED_OUT), { error, allowReconnect: true });
    } else if (clock.now - this.#pingedAt >= this.settings.keepAliveMs) {
      this.#pingedAt = clock.now;
      this.outbox.push(PING_MESSAGE);
    }
  }

  override shutDown(now: boolean): void {
    if (now || this.#wireVersion < 2 || !this.session.link) return super.shutDown(now);
    // Events that are on their way would be lost if the connection closed before the client had stopped sending.
    this.#drainToldAt = this.session.clock.now;
    this.outbox.pushOwn({ type: COMPLETION, invocationId: DRAIN_ID });
    this.dispatcher.drain(() => {});
  }

  override ended(end: LinkEnd): void {
    // What the client sent before it left still counts, even if reading was paused.
    this.#read(true);
    super.ended(end);
  }

  /** A Close has no headers, so any further details for Hubwire's client go in a completion just before it. */
  protected override closeMessage({ error, allowReconnect, failure, resend }: CloseNotice): Close {
    this.#sendReply();
    const started = resend && this.#wireVersion >= 2 && { [STARTED_HEADER]: `${this.calls?.startedIds ?? ""}` };
    if (started || (failure && this.#wireVersion > 0)) {
      const headers = { ...(failure && failureHeaders(failure)), ...started };
      this.outbox.pushOwn({ type: COMPLETION, headers, invocationId: CLOSE_ID, error: failure?.message });
    }
    return { type: CLOSE, error, allowReconnect: allowReconnect || undefined };
  }

  /** Handles the bytes that have arrived. `all` ignores a pause, which is safe once the link has ended. */
  #read(all = false): void {
    if (this.#isReading) return;
    this.#isReading = true;
    try {
      const { flow } = this.outbox;
      while (!this.ending && (all || flow.reading)) {
        const frame = this.#reader.next(this.#codec);
        if (!frame) break;
        this.#handle(detached(frame));
      }
      this.#acknowledge(false);
    } catch (error) {
      this.violated(error);
    } finally {
      this.#isReading = false;
      if (this.ending) this.#reader.clear();
    }
  }

  #handle(frame: Uint8Array): void {
    this.#heardAt = this.session.clock.now;
    const message = this.#codec.decode(frame, this.settings.maxDepth);
    // An acknowledgement of our own messages is exempt from the rate limit, since our sending limits their number.
    if (message?.type !== ACK || !this.outbox.acknowledge(message.sequenceId)) this.rateLimiter?.count();
    if (!message) return;
    if (this.#heldSince !== undefined) this.#release();
    if (isCallMessage(message)) {
      if (this.#counter?.admit(frame.length) === false) return;
      if (message.type === COMPLETION || message.type === INVOCATION) message.received = { codec: this.#codec, frame };
      if (this.#drainToldAt !== undefined && message.invocationId === DRAIN_ID) this.#closeWhenIdle();
      else this.dispatch(message, frame.length);
    } else if (message.type === SEQUENCE) this.#counter?.rewind(message.sequenceId);
    else if (message.type === PING) this.#clientPings = true;
    else if (message.type === CLOSE) this.end("closed", undefined, {});
  }

  #acknowledge(time: boolean): void {
    const sequenceId = this.#counter?.takeAck(time);
    if (sequenceId !== undefined) this.outbox.push(new OutgoingMessage({ type: ACK, sequenceId }));
  }

  #sendReply(): void {
    const reply = this.#reply;
    this.#reply = undefined;
    if (reply) this.outbox.sendAhead(reply);
  }

  #release(): void {
    this.#heldSince = undefined;
    this.outbox.release();
  }

  #closeWhenIdle(): void {
    this.#drainToldAt = undefined;
    super.shutDown(false);
  }
}

/** Copies a small frame out of a large buffer, since a call keeps its frame, and so the buffer, until it ends. */
function detached(frame: Uint8Array): Uint8Array {
  return frame.buffer.byteLength > READ_BYTES + 4 * frame.length ? concat([frame]) : frame;
}
