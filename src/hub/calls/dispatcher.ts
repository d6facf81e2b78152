import { type HubError, publicError } from "../../contract/errors.js";
import { SHUTTING_DOWN } from "../../protocol/extensions.js";
import { CANCEL, type CallMessage, COMPLETION, type Invocation, STREAM_ITEM } from "../../protocol/messages.js";
import type { Clock } from "../../util/clock.js";
import { Fifo } from "../../util/queue.js";
import type { HubConnection } from "../connection/hub-connection.js";
import type { HubMethod } from "../connection/hub-path.js";
import { explain, notBound } from "../error-messages.js";
import { Uploads } from "../streams/uploads.js";
import { reportFailure } from "./caller.js";
import { Execution } from "./execution.js";
import { noSuchMethod } from "./method-table.js";

/** How long a full queue may keep the connection from being read while no call leaves it. */
const PATIENCE_MS = 1000;
/** How long the calls that a client sent just before it left may still take to start. */
const LEFTOVER_MS = 5000;

/**
 * Decides when each of a connection's calls runs. Calls wait here, not in the socket, so that a cancel, an
 * acknowledgement, a ping or a client's result is never stuck behind one.
 */
export class Dispatcher {
  readonly #connection: HubConnection;
  #waiting = new Fifo<Execution>();
  /** The calls that are waiting or running, by id, or by themselves if they have none. */
  readonly #live = new Map<string | Execution, Execution>();
  /** A call that started on requestInfo and has not yet returned. Most end there, and never need a place in `#live`. */
  #fresh: Execution | undefined;
  #uploads: Uploads | undefined;
  #slots = 0;
  #streams = 0;
  #held = false;
  #advancing = false;
  /** A full queue first pauses reading, which loses nothing. One that does not move refuses further calls instead. */
  #overflow: "none" | "paused" | "refusing" = "none";
  #movedAt: number | undefined;
  #onIdle: (() => void) | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(connection: HubConnection) {
    this.#connection = connection;
  }

  get uploads(): Uploads {
    this.#uploads ??= new Uploads(this.#connection.intake, this.#connection.outbox, this.#connection.settings);
    return this.#uploads;
  }

  /** How many calls are waiting, how many plain ones are running, and how many streams and uploads are open. */
  get depths(): { waiting: number; running: number; streams: number } {
    const calls = this.#calls;
    const waiting = calls.filter((call) => !call.started).length;
    return { waiting, running: calls.filter((call) => call.started && !call.isStream).length, streams: this.#streams };
  }

  /** Of the calls that want an answer, and have started. */
  get startedIds(): string[] {
    return this.#calls.flatMap(({ started, message }) => (started && message.invocationId) || []);
  }

  handle(message: CallMessage, size: number): void {
    if (message.type === STREAM_ITEM) this.#uploads?.item(message, size);
    else if (message.type === COMPLETION) this.#uploads?.complete(message);
    else if (message.type === CANCEL) this.#cancel(message.invocationId);
    else this.#accept(message);
  }

  /** No call starts until `release`. */
  hold(): void {
    this.#held = true;
  }

  /** Ends `hold`, and either runs the calls that came meanwhile or drops them. */
  release(run: boolean): void {
    const waiting = this.#waiting;
    this.#waiting = new Fifo();
    this.#held = false;
    for (let call = waiting.shift(); call; call = waiting.shift()) {
      if (!run || !this.#isLive(call)) continue;
      if (call.streamCount > 0) this.#start(call);
      else this.#waiting.push(call);
    }
    this.#advance();
  }

  giveUpSlot(call: Execution): void {
    if (!call.hasSlot) return;
    call.hasSlot = false;
    this.#slots--;
    // Not from here, which is in the middle of a handler. Fake timers can stop `queueMicrotask`, but not a promise.
    void Promise.resolve().then(() => this.#advance());
  }

  /** Refuses new calls, and reports when the others are over. Streams may never end, so they are not waited for. */
  drain(onIdle: () => void): void {
    this.#onIdle = onIdle;
    this.#advance();
  }

  /**
   * The connection has ended. With `keepUnanswered`, waiting calls that want no answer still run, as nothing could
   * tell their sender otherwise; the promise then settles once they have all started.
   */
  abort(reason: Error, keepUnanswered: boolean): Promise<void> | undefined {
    for (const call of this.#calls) {
      call.abort(reason);
      if (!call.started && !(keepUnanswered && call.message.invocationId === undefined)) this.#forget(call);
    }
    if (!this.#calls.some((call) => !call.started)) return undefined;
    return new Promise((resolve) => {
      const deadline = setTimeout(resolve, LEFTOVER_MS).unref();
      this.#onEmpty = () => resolve(clearTimeout(deadline));
    });
  }

  sweep(clock: Clock): void {
    if (this.#overflow !== "paused") return;
    this.#movedAt ??= clock.now;
    if (clock.now - this.#movedAt >= PATIENCE_MS) this.#setOverflow("refusing");
  }

  #accept(message: Invocation): void {
    const connection = this.#connection;
    const { invocationId, target } = message;
    const callable = connection.route.find(target);
    // The client sends it again on its next connection, once the Close has told it that the call never started.
    if (this.#onIdle && connection.wireVersion >= 2 && isBetterElsewhere(message, callable)) return;
    if (!callable) {
      const error = noSuchMethod(connection, target);
      return reportFailure(connection, message, `${notBound(target)} HubException: Method does not exist.`, error);
    }
    if (invocationId !== undefined && this.#live.size > 0 && this.#live.has(invocationId)) {
      return reportFailure(connection, message, `Invocation ID '${invocationId}' is already in use.`, undefined);
    }
    const call = new Execution(connection, callable, message);
    const startsNow = !this.#held && (call.streamCount > 0 || (this.#waiting.length === 0 && this.#hasFreeSlot));
    const refusal = this.#refusalOf(call, startsNow);
    if (refusal) return this.#refuse(message, callable.name, refusal);
    call.openUploads();
    this.#streams += call.streamCount;
    if (startsNow) {
      this.#fresh = call;
      return this.#start(call);
    }
    this.#live.set(invocationId ?? call, call);
    this.#waiting.push(call);
    if (this.#waiting.length >= connection.settings.maxWaitingCalls) this.#setOverflow("paused");
  }

  #refusalOf(call: Execution, startsNow: boolean): HubError | undefined {
    const { maxStreams, maxWaitingCalls } = this.#connection.settings;
    const wantsAnswer = call.message.invocationId !== undefined;
    if (this.#onIdle && wantsAnswer && !call.isStream && this.#connection.wireVersion < 2)
      return publicError("CLOSED", SHUTTING_DOWN);
    let limit: string | undefined;
    if (this.#streams + call.streamCount > maxStreams) {
      limit = `A connection can have ${maxStreams} streams open. End one, or raise maxStreams.`;
    } else if (!startsNow && this.#overflow === "refusing" && this.#waiting.length >= maxWaitingCalls) {
      limit = `${maxWaitingCalls} calls are already waiting. Await some, or raise maxWaitingCalls.`;
    }
    const refusal = limit === undefined ? undefined : publicError("LIMIT_EXCEEDED", limit);
    // The only way to tell the sender of a call that takes no answer is to close the connection.
    if (refusal && !wantsAnswer) throw refusal;
    return refusal;
  }

  #refuse(message: Invocation, name: string, error: HubError): void {
    reportFailure(this.#connection, message, explain(notBound(name), error, false), error);
  }

  #cancel(invocationId: string): void {
    const call = this.#live.get(invocationId);
    call?.cancel();
    if (call && !call.started) this.#forget(call);
  }

  get #calls(): Execution[] {
    return this.#fresh ? [...this.#live.values(), this.#fresh] : [...this.#live.values()];
  }

  get #hasFreeSlot(): boolean {
    return this.#slots < this.#connection.settings.maxParallelCalls;
  }

  #isLive(call: Execution): boolean {
    return this.#live.get(call.message.invocationId ?? call) === call;
  }

  #start(call: Execution): void {
    call.hasSlot = call.streamCount === 0;
    if (call.hasSlot) this.#slots++;
    const running = call.run();
    if (!running) return this.#forget(call);
    if (call === this.#fresh) {
      this.#live.set(call.message.invocationId ?? call, call);
      this.#fresh = undefined;
    }
    void running.then(() => {
      this.#forget(call);
      this.#advance();
    });
  }

  #forget(call: Execution): void {
    if (call.hasSlot) this.#slots--;
    call.hasSlot = false;
    this.#streams -= call.streamCount;
    if (call === this.#fresh) this.#fresh = undefined;
    else this.#live.delete(call.message.invocationId ?? call);
  }

  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    while (!this.#held && this.#waiting.length > 0 && this.#hasFreeSlot) {
      const call = this.#waiting.shift() as Execution;
      this.#movedAt = undefined;
      if (this.#isLive(call)) this.#start(call);
    }
    this.#advancing = false;
    if (this.#waiting.length <= this.#connection.settings.maxWaitingCalls / 2) this.#setOverflow("none");
    if (this.#waiting.length === 0) this.#onEmpty?.();
    if (this.#onIdle && this.#calls.every((call) => call.isStream)) this.#onIdle();
  }

  #setOverflow(overflow: "none" | "paused" | "refusing"): void {
    const before = this.#overflow;
    if (before === overflow || (before === "refusing" && overflow === "paused")) return;
    this.#overflow = overflow;
    this.#movedAt = undefined;
    if (overflow === "paused") this.#connection.intake.pause();
    else if (before === "paused") this.#connection.intake.resume();
  }
}

/** A client cannot repeat an event or an upload, and a subscription or a document loses nothing by being cut short. */
function isBetterElsewhere({ invocationId, streamIds }: Invocation, callable: HubMethod | undefined): boolean {
  const kind = callable?.member.kind;
  return invocationId !== undefined && !streamIds?.length && kind !== "subscription" && kind !== "document";
}
