import type { Codec } from "../../protocol/codec.js";
import { ACK, COMPLETION, INVOCATION, isCallMessage, type Message, SEQUENCE } from "../../protocol/messages.js";
import type { FrameReader } from "../../protocol/reader.js";
import { ReceiveCounter } from "../../protocol/replay.js";
import type { Session } from "../../transport/session.js";
import { RateLimiter } from "../connection/rate-limiter.js";
import type { ServerServices } from "../services.js";
import type { ConnectionSettings } from "../settings.js";

/** What one read from a socket can bring. */
const READ_BYTES = 64 * 1024;

/** A call keeps its frame while it waits or runs, and a small view must not keep a large buffer with it. */
function detached(frame: Uint8Array): Uint8Array {
  return frame.buffer.byteLength > READ_BYTES + 4 * frame.length ? Buffer.from(frame) : frame;
}

export interface IntakeOwner {
  readonly services: ServerServices;
  readonly settings: ConnectionSettings;
  /** Gets each message once, in order. */
  handle(message: Message, size: number): void;
  acknowledge(sequenceId: number): void;
  /** The client has acknowledged. Says whether that freed any message. */
  acknowledged(sequenceId: number): boolean;
  readingPaused(paused: boolean): void;
  violated(error: unknown): void;
}

/** Turns one connection's bytes into messages, and stops reading while any of them has nowhere to go. */
export class Intake {
  /** When the client last sent a whole message, or was last kept from doing so. */
  heardAt: number;
  readonly #owner: IntakeOwner;
  readonly #session: Session;
  readonly #reader: FrameReader;
  readonly #codec: Codec;
  readonly #counter: ReceiveCounter | undefined;
  readonly #rate: RateLimiter | undefined;
  #pauses = 0;
  #reading = false;

  constructor(owner: IntakeOwner, session: Session, reader: FrameReader, codec: Codec, stateful: boolean) {
    const { rateLimit, clientTimeoutMs } = owner.settings;
    this.heardAt = session.clock.now;
    this.#owner = owner;
    this.#session = session;
    this.#reader = reader;
    this.#codec = codec;
    this.#counter = stateful ? new ReceiveCounter() : undefined;
    this.#rate = rateLimit && new RateLimiter(rateLimit, clientTimeoutMs + session.settings.disconnectTimeoutMs);
  }

  push(data: Uint8Array): void {
    this.#owner.services.counters.bytesReceived += data.length;
    this.#reader.push(data);
    this.read();
  }

  /** Handles what has arrived. With `all`, pauses are ignored: no more can come, so it is bounded anyway. */
  read(all = false): void {
    if (this.#reading) return;
    this.#reading = true;
    try {
      while (all || this.#pauses === 0) {
        const frame = this.#reader.next(this.#codec);
        if (!frame) break;
        this.#take(detached(frame));
      }
      this.#acknowledge(false);
    } catch (error) {
      this.#owner.violated(error);
    } finally {
      this.#reading = false;
    }
  }

  /** Each `pause` is undone by one `resume`. */
  pause(): void {
    if (this.#pauses++ > 0) return;
    this.#session.link?.pause();
    this.#owner.readingPaused(true);
  }

  resume(): void {
    if (--this.#pauses > 0) return;
    this.#rate?.excuseSilence();
    this.#owner.readingPaused(false);
    this.#session.link?.resume();
    this.read();
  }

  /** Forgets what has not been handled. None of it was counted, so a client that resumes sends it again. */
  reset(): void {
    this.#reader.clear();
    this.#rate?.excuseSilence();
    this.heardAt = this.#session.clock.now;
    if (this.#pauses > 0) this.#session.link?.pause();
  }

  sweep(): void {
    if (this.#pauses > 0 || !this.#session.link) this.heardAt = this.#session.clock.now;
    this.#acknowledge(true);
  }

  #take(frame: Uint8Array): void {
    this.heardAt = this.#session.clock.now;
    const message = this.#codec.decode(frame, this.#owner.settings.maxDepth);
    // The server's own sending asked for such an acknowledgement, and bounds how many there can be.
    const earned = message?.type === ACK && this.#owner.acknowledged(message.sequenceId);
    if (!earned) this.#rate?.count();
    if (!message) return;
    if (isCallMessage(message)) {
      if (this.#counter?.admit(frame.length) === false) return;
      this.#owner.services.counters.messagesReceived++;
    } else if (message.type === SEQUENCE) {
      this.#counter?.rewind(message.sequenceId);
    }
    if (message.type === COMPLETION || message.type === INVOCATION) message.received = { codec: this.#codec, frame };
    this.#owner.handle(message, frame.length);
  }

  #acknowledge(time: boolean): void {
    const sequenceId = this.#counter?.takeAck(time);
    if (sequenceId !== undefined) this.#owner.acknowledge(sequenceId);
  }
}
