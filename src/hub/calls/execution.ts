import { isPublic, publicError, toError } from "../../contract/errors.js";
import { type MaybePromise, Slot } from "../../contract/parse.js";
import type { Start } from "../../contract/position.js";
import { isPromise } from "../../contract/promise.js";
import { typed } from "../../contract/schema.js";
import { COMPLETION, type Invocation, STREAM_INVOCATION } from "../../protocol/messages.js";
import { allows } from "../auth/rules.js";
import type { HubConnection } from "../connection/hub-connection.js";
import type { HubMethod } from "../connection/hub-path.js";
import { callFailed, explain, explainFault, notBound, STREAM_FAILED, unauthorized } from "../error-messages.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";
import { feedOf, StreamReader } from "../streams/feed-writer.js";
import { splitStart } from "../streams/start-position.js";
import { Pump } from "../streams/stream-writer.js";
import type { Upload } from "../streams/uploads.js";
import { bind, Verbatim } from "./bind-arguments.js";
import { Scope } from "./call-scope.js";
import { reportFailure } from "./caller.js";
import { Abandoned, perform } from "./run-handler.js";

const ANY_ITEM = new Slot(typed(), "An item");

/** One call from a client, from its checks to its answer. */
export class Execution extends Scope {
  override readonly message: Invocation;
  readonly callable: HubMethod;
  /** Whether it holds one of the connection's `maxParallelCalls`. */
  hasSlot = false;
  #uploads: Upload[] | undefined;
  #phase: "waiting" | "binding" | "running" | "streaming" = "waiting";
  #answered = false;
  #pump: Pump | undefined;
  #start: Start | undefined;

  constructor(connection: HubConnection, callable: HubMethod, message: Invocation) {
    super(connection, callable.hub, message.headers);
    this.message = message;
    this.callable = callable;
  }

  get isStream(): boolean {
    return this.message.type === STREAM_INVOCATION;
  }

  /** What it counts toward `maxStreams`. A call with any is long-lived, so it takes no slot. */
  get streamCount(): number {
    return (this.isStream ? 1 : 0) + (this.message.streamIds?.length ?? 0);
  }

  get started(): boolean {
    return this.#phase !== "waiting";
  }

  /** Done on requestInfo, since items follow their call at once. */
  openUploads(): void {
    const { streamIds } = this.message;
    const { member } = this.callable;
    if (!streamIds?.length) return;
    const slots = member.anyName ? streamIds.map(() => ANY_ITEM) : member.uploads;
    if (streamIds.length !== slots.length) return;
    // The uploads of a call that takes no answer are not windowed, as nothing would tell the client to stop waiting.
    const windowed = this.connection.wireVersion >= 2 && this.message.invocationId !== undefined;
    const { uploads } = this.connection.dispatcher;
    this.#uploads = slots.map((slot, index) => uploads.open(streamIds[index] as string, slot, windowed));
  }

  /** Runs the call and answers it. Returns a promise, which never rejects, only if it is not over yet. */
  run(): Promise<void> | undefined {
    this.#phase = "binding";
    try {
      const { rule, hub } = this.callable;
      const allowed = this.connection.auth.hubs.includes(hub) && allows(rule, this.call);
      const args = isPromise(allowed) ? allowed.then((verdict) => this.#bind(verdict)) : this.#bind(allowed);
      const outcome = isPromise(args) ? args.then((bound) => this.#perform(bound)) : this.#perform(args);
      if (isPromise(outcome))
        return outcome.then(
          (result) => this.#succeed(result),
          (error) => this.#fail(error),
        );
      this.#succeed(outcome);
    } catch (error) {
      this.#fail(error);
    }
    return undefined;
  }

  /** The client no longer wants the call. */
  cancel(): void {
    const reason = publicError("CANCELLED", "The call was cancelled.");
    // A cancelled stream ends at once and without an error, however long its source takes to notice.
    if (this.isStream) this.#answer(undefined);
    this.abort(reason);
    if (!this.started) this.#fail(reason);
  }

  override abort(reason: Error): void {
    super.abort(reason);
    this.#closeUploads(reason);
    this.#pump?.stop();
    if (this.#phase === "streaming") this.connection.outbox.wake();
  }

  // As in ASP.NET Core. The client may need another call answered before it can answer this one.
  override asking(): void {
    this.connection.dispatcher.giveUpSlot(this);
  }

  #bind(allowed: boolean): MaybePromise<unknown[]> {
    if (!allowed) this.connection.auth.refused?.(this.callable.rule, this.callable.name);
    if (!allowed) throw new Verbatim("UNAUTHORIZED", unauthorized(this.callable.name));
    const { callable, message } = this;
    if (callable.member.kind !== "subscription") return bind(callable, message, this.#uploads);
    const { args, start } = splitStart(callable.member, message.arguments, this.connection.wireVersion > 0);
    this.#start = start;
    return bind(callable, { ...message, arguments: args });
  }

  #perform(args: unknown[]): MaybePromise<unknown> {
    this.#phase = "running";
    return perform(this.callable, this, args, this.isStream ? (source) => this.#stream(source) : undefined);
  }

  #stream(source: unknown): Promise<void> {
    if (this.callable.member.kind !== "stream" && !this.callable.member.anyName) return this.#follow(source);
    this.#pump = new Pump(this.connection, this.callable, source);
    this.#phase = "streaming";
    if (this.aborted) this.#pump.stop();
    return this.#pump.run(this.message.invocationId as string);
  }

  #follow(returned: unknown): Promise<void> {
    const { callable, connection, message, signal } = this;
    const feed = feedOf(callable, returned);
    const reader = new StreamReader(connection.outbox, message.invocationId as string, callable.layout, signal);
    this.#phase = "streaming";
    return signal.aborted ? Promise.resolve() : feed.follow(reader, this.#start, signal);
  }

  #succeed(result: unknown): void {
    try {
      // What a handler returns for a member with no result stays on the server.
      this.#answer(this.isStream ? undefined : ((this.callable.member.result && result) ?? null));
      this.#closeUploads();
    } catch (error) {
      this.#fail(error);
    }
  }

  #answer(result: unknown): void {
    const { invocationId } = this.message;
    if (this.#answered || invocationId === undefined) return;
    if (result instanceof OutgoingMessage) this.connection.outbox.push(result);
    else this.connection.outbox.tell({ type: COMPLETION, invocationId, result }, this.callable.layout);
    this.#answered = true;
  }

  #fail(thrown: unknown): void {
    const error = toError(thrown);
    const { connection, callable, aborted } = this;
    const { name } = callable;
    const generic =
      this.#phase === "binding" ? notBound(name) : this.#phase === "streaming" ? STREAM_FAILED : callFailed(name);
    if (!isPublic(error)) {
      const details = { err: error, hub: callable.hub.contract.name, method: name, connectionId: connection.id };
      // An aborted handler is expected to throw, and nobody is waiting for it.
      const expected = aborted && !(aborted instanceof Abandoned);
      connection.services.logger[expected ? "debug" : "error"](details, `A ${this.culprit} failed.`);
    }
    if (!this.#answered) {
      const word = this.#phase === "binding" ? explainFault : explain;
      const text = error instanceof Verbatim ? error.message : word(generic, error, connection.settings.detailedErrors);
      reportFailure(connection, this.message, text, error);
    }
    this.#answered = true;
    this.#closeUploads();
  }

  #closeUploads(error?: Error): void {
    for (const [index, upload] of this.#uploads?.entries() ?? []) {
      this.connection.dispatcher.uploads.close(this.message.streamIds?.[index] as string, upload, error);
    }
  }
}
