import type { HubError } from "../../contract/errors.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { Link } from "../../transport/links/link.js";
import type { Session } from "../../transport/session.js";
import { startTimer } from "../../util/timer.js";
import { Envelope, INIT, KEEP_ALIVE, type Payload } from "./envelope.js";
import { EnvelopeLog } from "./envelope-log.js";
import type { ClassicSettings } from "./options.js";
import type { Transport, TransportListener } from "./transports.js";

/** What may wait for a transport before the hubs are told to hold the rest, where their own limits and policies apply. */
const BUFFER_BYTES = 64 * 1024;
/** A poll's answer takes no further envelope once it has this much. */
const POLL_BYTES = 256 * 1024;

/** A client's link for as long as it is connected. It outlives each transport, and replays what one has lost. */
export class ClientLink implements Link<Envelope>, TransportListener {
  /** The name of the latest transport. */
  transport: TransportName = "WebSockets";
  /**
   * How often a WebSocket has been replaced. A client then gives up on its calls, and the jQuery one numbers them from 0
   * again, so it would take an answer from an earlier generation for that of a new call.
   */
  generation = 0;
  readonly #session: Session;
  readonly #settings: ClassicSettings;
  readonly #log: EnvelopeLog;
  #current: Transport | undefined;
  /** When a transport last came, went or was sent a keep-alive. */
  #since: number;
  /** An earlier cursor. The log is trimmed up to it once the client could no longer reconnect from there. */
  #mark: { readonly at: number; readonly cursor: number };
  #paused = false;
  #ending = false;
  /** Sent last, after all unsent envelopes. */
  closePayload: Payload | undefined;

  constructor(session: Session, settings: ClassicSettings) {
    this.#session = session;
    this.#settings = settings;
    this.#log = new EnvelopeLog(settings.replayBytes);
    this.#since = session.clock.now;
    this.#mark = { at: this.#since, cursor: 0 };
  }

  get writable(): boolean {
    return this.#log.unsentBytes < BUFFER_BYTES;
  }

  get backlog(): number {
    return this.#log.unsentBytes;
  }

  /** Takes the first transport, or another after the client has given up on the first. */
  open(transport: Transport): boolean {
    if (!this.#seek(0)) return false;
    transport.send(INIT);
    this.#attach(transport);
    return true;
  }

  /** Goes on from a cursor, if that leaves no gap. With `prompt`, a poll is answered even if there is nothing to send. */
  continue(transport: Transport, cursor: number, prompt: boolean): boolean {
    if (!this.#seek(cursor)) return false;
    if (transport.name === "WebSockets") {
      this.generation++;
      this.#log.dropAnswers();
    }
    this.#attach(transport);
    if (prompt) this.#release();
    return true;
  }

  send(envelope: Envelope): void {
    this.#log.add(envelope);
    this.#write();
  }

  pause(): void {
    this.#paused = true;
    this.#current?.pause(true);
  }

  resume(): void {
    this.#paused = false;
    this.#current?.pause(false);
  }

  end(): void {
    this.#ending = true;
    // Only a client that polls is sure to be back soon. Any other learns of the end when it tries to reconnect.
    if (!this.#current && this.transport !== "LongPolling") this.#session.closed(this, "closed");
    else this.#write();
  }

  /** Closes the transport in good order, which the .NET client waits for after its goodbye. */
  closeTransport(): void {
    this.#release();
    const transport = this.#detach();
    if (transport) endUnattached(transport, this.#settings.closeTimeoutMs);
  }

  destroy(): void {
    this.#detach()?.destroy();
  }

  sweep(): void {
    const { clock } = this.#session;
    const { keepAliveMs, disconnectTimeoutMs, pollTimeoutMs } = this.#settings;
    const polls = this.transport === "LongPolling";
    // A client notices a dead transport when its keep-alive or its poll is overdue, and then has some time to come back.
    if (clock.passed(this.#mark.at, (polls ? pollTimeoutMs + 10_000 : 2 * keepAliveMs) + disconnectTimeoutMs)) {
      this.#log.forgetUpTo(this.#mark.cursor);
      this.#mark = { at: clock.now, cursor: this.#log.cursor };
    }
    if (!this.#current || (polls && !this.#current.writable)) {
      if (clock.passed(this.#since, disconnectTimeoutMs)) this.#session.destroy(polls ? "timeout" : "lost");
    } else if (this.#current.writable && clock.now - this.#since >= (polls ? pollTimeoutMs : keepAliveMs)) {
      this.#since = clock.now;
      if (polls) this.#release();
      else this.#current.send(KEEP_ALIVE);
    }
  }

  received(data: Uint8Array): void {
    this.#session.received(this, data);
  }

  violated(error: HubError): void {
    this.#session.violated(this, error);
  }

  drained(): void {
    this.#write();
    this.#session.drained(this);
  }

  leaving(): void {
    if (this.transport === "LongPolling") this.#release();
    // The client reconnects through another server, and goes on from its cursor.
    else this.#current?.destroy();
  }

  closed(): void {
    this.#detach();
    if (this.#ending && (!this.closePayload || this.transport !== "LongPolling")) this.#session.closed(this, "closed");
  }

  /** Lets go of the old transport first. It may be the live one, and must hear nothing of another request's cursor. */
  #seek(cursor: number): boolean {
    if (this.#current?.writable && this.transport === "LongPolling") this.closeTransport();
    else this.destroy();
    return this.#log.seek(cursor);
  }

  #attach(transport: Transport): void {
    this.#current = transport;
    this.transport = transport.name;
    transport.listener = this;
    if (this.#paused) transport.pause(true);
    this.drained();
  }

  #detach(): Transport | undefined {
    const transport = this.#current;
    if (transport) transport.listener = undefined;
    this.#current = undefined;
    this.#since = this.#session.clock.now;
    return transport;
  }

  /** Answers a waiting poll with no messages. */
  #release(): void {
    if (this.transport === "LongPolling") this.#current?.send(new Envelope("", "", this.#log.cursor));
  }

  #write(): void {
    const transport = this.#current;
    const polls = this.transport === "LongPolling";
    while (transport?.writable && this.#log.hasUnsent) {
      transport.send(this.#log.take(polls ? POLL_BYTES : 0));
      if (polls) this.#since = this.#session.clock.now;
    }
    if (!this.#ending || !this.closePayload || !transport?.writable) return;
    transport.send(this.closePayload);
    this.closePayload = undefined;
    transport.end();
  }
}

/** Ends a transport that belongs to no connection, and so is seen by no sweep. */
export function endUnattached(transport: Transport, closeTimeoutMs: number): void {
  const deadline = startTimer(() => transport.destroy(), closeTimeoutMs).unref();
  transport.listener = { received() {}, violated() {}, drained() {}, closed: () => clearTimeout(deadline) };
  transport.end();
}
