import type { HubError } from "../../contract/errors.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { Link } from "../../transport/link.js";
import type { Session } from "../../transport/session.js";
import type { SharedFrame } from "../../transport/shared-frame.js";
import { startTimer } from "../../util/timer.js";
import { Envelope, type Frame, INIT, KEEP_ALIVE } from "./envelope.js";
import { Journal } from "./journal.js";
import type { ClassicSettings } from "./options.js";
import type { Pipe, PipeListener } from "./pipes.js";

/** What may wait for a pipe before the hubs are told to hold the rest, where their own limits and policies apply. */
const BUFFER_BYTES = 64 * 1024;
/** A poll's answer takes no further envelope once it has this much. */
const POLL_BYTES = 256 * 1024;

/** A client's link for as long as it is connected. It outlives each pipe, and replays what one has lost. */
export class Line implements Link, PipeListener {
  /** That of the latest pipe. */
  transport: TransportName = "WebSockets";
  /**
   * How often a WebSocket has been replaced. A client then gives up on its calls, and the jQuery one numbers them from 0
   * again, so it would take an answer from an earlier round for that of a new call.
   */
  round = 0;
  readonly #session: Session;
  readonly #settings: ClassicSettings;
  readonly #journal: Journal;
  #pipe: Pipe | undefined;
  /** When a pipe last came, went or was sent a keep-alive. */
  #since: number;
  /** What had been sent at that time is forgotten once no client could still ask for it. */
  #mark: { readonly at: number; readonly cursor: number };
  #paused = false;
  #ending = false;
  /** Follows all that is owed. */
  lastWord: Frame | undefined;

  constructor(session: Session, settings: ClassicSettings) {
    this.#session = session;
    this.#settings = settings;
    this.#journal = new Journal(settings.replayBytes);
    this.#since = session.clock.now;
    this.#mark = { at: this.#since, cursor: 0 };
  }

  get writable(): boolean {
    return this.#journal.unsentBytes < BUFFER_BYTES;
  }

  get backlog(): number {
    return this.#journal.unsentBytes;
  }

  /** Takes the first pipe, or that of another transport after the client has given up on the first. */
  open(pipe: Pipe): boolean {
    if (!this.#seek(0)) return false;
    pipe.send(INIT);
    this.#attach(pipe);
    return true;
  }

  /** Goes on from a cursor, if that leaves no gap. With `prompt`, a poll is answered even if nothing is owed. */
  continue(pipe: Pipe, cursor: number, prompt: boolean): boolean {
    if (!this.#seek(cursor)) return false;
    if (pipe.transport === "WebSockets") {
      this.round++;
      this.#journal.dropAnswers();
    }
    this.#attach(pipe);
    if (prompt) this.#release();
    return true;
  }

  post(envelope: Envelope): void {
    this.#journal.add(envelope);
    this.#write();
  }

  send({ bytes }: SharedFrame): void {
    this.post(new Envelope(bytes.toString()));
  }

  pause(): void {
    this.#paused = true;
    this.#pipe?.pause(true);
  }

  resume(): void {
    this.#paused = false;
    this.#pipe?.pause(false);
  }

  end(): void {
    this.#ending = true;
    // Only a client that polls is sure to be back soon. Any other learns of the end when it tries to reconnect.
    if (!this.#pipe && this.transport !== "LongPolling") this.#session.closed(this, "closed");
    else this.#write();
  }

  /** Closes the pipe in good order, which the .NET client waits for after its goodbye. */
  hangUp(): void {
    this.#release();
    const pipe = this.#detach();
    if (pipe) dismiss(pipe, this.#settings.closeTimeoutMs);
  }

  destroy(): void {
    this.#detach()?.destroy();
  }

  sweep(): void {
    const { clock } = this.#session;
    const { keepAliveMs, disconnectTimeoutMs, pollTimeoutMs } = this.#settings;
    const polls = this.transport === "LongPolling";
    // A client notices a dead pipe when its keep-alive or its poll is overdue, and then has some time to come back.
    if (clock.passed(this.#mark.at, (polls ? pollTimeoutMs + 10_000 : 2 * keepAliveMs) + disconnectTimeoutMs)) {
      this.#journal.forgetUpTo(this.#mark.cursor);
      this.#mark = { at: clock.now, cursor: this.#journal.cursor };
    }
    if (!this.#pipe || (polls && !this.#pipe.writable)) {
      if (clock.passed(this.#since, disconnectTimeoutMs)) this.#session.destroy(polls ? "timeout" : "lost");
    } else if (this.#pipe.writable && clock.now - this.#since >= (polls ? pollTimeoutMs : keepAliveMs)) {
      this.#since = clock.now;
      if (polls) this.#release();
      else this.#pipe.send(KEEP_ALIVE);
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

  closed(): void {
    this.#detach();
    if (this.#ending && (!this.lastWord || this.transport !== "LongPolling")) this.#session.closed(this, "closed");
  }

  /** Lets go of the old pipe first. It may be the live one, and must hear nothing of another request's cursor. */
  #seek(cursor: number): boolean {
    if (this.#pipe?.writable && this.transport === "LongPolling") this.hangUp();
    else this.destroy();
    return this.#journal.seek(cursor);
  }

  #attach(pipe: Pipe): void {
    this.#pipe = pipe;
    this.transport = pipe.transport;
    pipe.listener = this;
    if (this.#paused) pipe.pause(true);
    this.drained();
  }

  #detach(): Pipe | undefined {
    const pipe = this.#pipe;
    if (pipe) pipe.listener = undefined;
    this.#pipe = undefined;
    this.#since = this.#session.clock.now;
    return pipe;
  }

  /** Answers a waiting poll with no messages. */
  #release(): void {
    if (this.transport === "LongPolling") this.#pipe?.send(new Envelope("", "", this.#journal.cursor));
  }

  #write(): void {
    const pipe = this.#pipe;
    const polls = this.transport === "LongPolling";
    while (pipe?.writable && this.#journal.owes) {
      pipe.send(this.#journal.take(polls ? POLL_BYTES : 0));
      if (polls) this.#since = this.#session.clock.now;
    }
    if (!this.#ending || !this.lastWord || !pipe?.writable) return;
    pipe.send(this.lastWord);
    this.lastWord = undefined;
    pipe.end();
  }
}

/** Ends a pipe that belongs to no connection, and so is seen by no sweep. */
export function dismiss(pipe: Pipe, closeTimeoutMs: number): void {
  const deadline = startTimer(() => pipe.destroy(), closeTimeoutMs).unref();
  pipe.listener = { received() {}, violated() {}, drained() {}, closed: () => clearTimeout(deadline) };
  pipe.end();
}
