import { type HubError, publicError } from "../../contract/errors.js";
import { SHUTTING_DOWN } from "../../protocol/extensions.js";
import { CANCEL, type CallMessage, COMPLETION, type Invocation, STREAM_ITEM } from "../../protocol/messages.js";
import { Fifo } from "../../util/queue.js";
import { explain, notBound } from "../error-messages.js";
import { Uploads } from "../streams/uploads.js";
import { type Caller, reportFailure } from "./caller.js";
import { Execution, type ExecutionOwner } from "./execution.js";
import type { HubMethod, MethodTable } from "./method-table.js";

/** How long the calls that a client sent just before it left may still take to start. */
const LEFTOVER_MS = 5000;

/**
 * Decides when each of a connection's calls runs. Calls wait here, not in the socket, so that a cancel, an
 * acknowledgement, a ping or a client's result is never stuck behind one.
 */
export class Dispatcher implements ExecutionOwner {
  readonly #caller: Caller;
  readonly #methods: MethodTable;
  #waiting = new Fifo<Execution>();
  /** The calls that are waiting or running, by id, or by themselves if they have none. */
  readonly #open = new Map<string | Execution, Execution>();
  /** A call that started on arrival and has not yet returned. Most calls finish at once, and never enter `#open`. */
  #justStarted: Execution | undefined;
  #uploads: Uploads | undefined;
  #slots = 0;
  #streams = 0;
  #held = false;
  #advancing = false;
  #onIdle: (() => void) | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(caller: Caller, methods: MethodTable) {
    this.#caller = caller;
    this.#methods = methods;
  }

  get uploads(): Uploads {
    this.#uploads ??= new Uploads(this.#caller.outbox, this.#caller.settings.uploadBufferBytes);
    return this.#uploads;
  }

  /** How many calls are waiting, how many plain ones are running, and how many streams and uploads are open. */
  get counts(): { waiting: number; running: number; streams: number } {
    const calls = this.#calls;
    const waiting = calls.filter((call) => !call.started).length;
    return { waiting, running: calls.filter((call) => call.started && !call.isStream).length, streams: this.#streams };
  }

  /** The ids of the calls that have started and take an answer. */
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
      if (!run || !this.#isOpen(call)) continue;
      if (call.streamCount > 0) this.#start(call);
      else this.#waiting.push(call);
    }
    this.#advance();
  }

  giveUpSlot(call: Execution): void {
    if (!call.hasSlot) return;
    call.hasSlot = false;
    this.#slots--;
    // Deferred, since a handler is running. Fake timers can stop `queueMicrotask`, but not a promise.
    void Promise.resolve().then(() => this.#advance());
  }

  /** Refuses new calls, and reports when the others are over. Streams may never end, so they are not waited for. */
  drain(onIdle: () => void): void {
    this.#onIdle = onIdle;
    this.#advance();
  }

  /**
   * The connection has ended. With `keepUnanswered`, waiting calls that take no answer still run, since their sender
   * could not be told that they were dropped. The promise then settles once they have all started.
   */
  abort(reason: Error, keepUnanswered: boolean): Promise<void> | undefined {
    for (const call of this.#calls) {
      call.abort(reason);
      if (!call.started && !(keepUnanswered && call.message.invocationId === undefined)) this.#forget(call);
    }
    if (!this.#calls.some((call) => !call.started)) return undefined;
    return new Promise((resolve) => {
      const deadline = setTimeout(resolve, LEFTOVER_MS);
      deadline.unref?.();
      this.#onEmpty = () => resolve(clearTimeout(deadline));
    });
  }

  #accept(message: Invocation): void {
    const caller = this.#caller;
    const { invocationId, target } = message;
    const method = this.#methods.find(target);
    // Drop the call. The Close tells the client that it never started, and the client sends it on its next connection.
    if (this.#onIdle && caller.features.resendsCalls && isBetterElsewhere(message, method)) return;
    if (!method) {
      const error = this.#methods.notFound(target, caller.auth.hubs);
      return reportFailure(caller, message, `${notBound(target)} HubException: Method does not exist.`, error);
    }
    if (invocationId !== undefined && this.#open.size > 0 && this.#open.has(invocationId)) {
      return reportFailure(caller, message, `Invocation ID '${invocationId}' is already in use.`, undefined);
    }
    const call = new Execution(caller, this, method, message);
    const startsNow = !this.#held && (call.streamCount > 0 || (this.#waiting.length === 0 && this.#hasFreeSlot));
    const refusal = this.#refusalOf(call, startsNow);
    if (refusal) return this.#refuse(message, method.name, refusal);
    call.openUploads();
    this.#streams += call.streamCount;
    if (startsNow) {
      this.#justStarted = call;
      return this.#start(call);
    }
    this.#open.set(invocationId ?? call, call);
    this.#waiting.push(call);
    caller.outbox.flow.callsWaiting(this.#waiting.length, false);
  }

  #refusalOf(call: Execution, startsNow: boolean): HubError | undefined {
    const { maxStreams, maxWaitingCalls } = this.#caller.settings;
    const wantsAnswer = call.message.invocationId !== undefined;
    if (this.#onIdle && wantsAnswer && !call.isStream && !this.#caller.features.resendsCalls)
      return publicError("CLOSED", SHUTTING_DOWN);
    let limit: string | undefined;
    if (this.#streams + call.streamCount > maxStreams) {
      limit = `A connection can have ${maxStreams} streams open. End one, or raise maxStreams.`;
    } else if (!startsNow && this.#caller.outbox.flow.refusesCall(this.#waiting.length)) {
      limit = `${maxWaitingCalls} calls are already waiting. Await some, or raise maxWaitingCalls.`;
    }
    const refusal = limit === undefined ? undefined : publicError("LIMIT_EXCEEDED", limit);
    // A call that takes no answer cannot be failed, so closing the connection is the only way to tell its sender.
    if (refusal && !wantsAnswer) throw refusal;
    return refusal;
  }

  #refuse(message: Invocation, name: string, error: HubError): void {
    reportFailure(this.#caller, message, explain(notBound(name), error, false), error);
  }

  #cancel(invocationId: string): void {
    const call = this.#open.get(invocationId);
    call?.cancel();
    if (call && !call.started) this.#forget(call);
  }

  get #calls(): Execution[] {
    return this.#justStarted ? [...this.#open.values(), this.#justStarted] : [...this.#open.values()];
  }

  get #hasFreeSlot(): boolean {
    return this.#slots < this.#caller.settings.maxParallelCalls;
  }

  #isOpen(call: Execution): boolean {
    return this.#open.get(call.message.invocationId ?? call) === call;
  }

  #start(call: Execution): void {
    call.hasSlot = call.streamCount === 0;
    if (call.hasSlot) this.#slots++;
    const running = call.run();
    if (!running) return this.#forget(call);
    if (call === this.#justStarted) {
      this.#open.set(call.message.invocationId ?? call, call);
      this.#justStarted = undefined;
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
    if (call === this.#justStarted) this.#justStarted = undefined;
    else this.#open.delete(call.message.invocationId ?? call);
  }

  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    let started = false;
    while (!this.#held && this.#waiting.length > 0 && this.#hasFreeSlot) {
      const call = this.#waiting.shift() as Execution;
      started = true;
      if (this.#isOpen(call)) this.#start(call);
    }
    this.#advancing = false;
    this.#caller.outbox.flow.callsWaiting(this.#waiting.length, started);
    if (this.#waiting.length === 0) this.#onEmpty?.();
    if (this.#onIdle && this.#calls.every((call) => call.isStream)) this.#onIdle();
  }
}

/**
 * Whether a draining server should leave a call to the next one. Not an event or an upload, which a client cannot
 * repeat, nor a subscription or a document, which loses nothing when it is cut short.
 */
function isBetterElsewhere({ invocationId, streamIds }: Invocation, method: HubMethod | undefined): boolean {
  const kind = method?.member.kind;
  return invocationId !== undefined && !streamIds?.length && kind !== "subscription" && kind !== "document";
}
