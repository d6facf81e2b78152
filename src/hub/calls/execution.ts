import { isPublic, localError, publicError, toError } from "../../contract/errors.js";
import { type MaybePromise, ValueParser } from "../../contract/parse.js";
import type { Start } from "../../contract/position.js";
import { typed } from "../../contract/schema.js";
import { COMPLETION, type Invocation, STREAM_INVOCATION } from "../../protocol/messages.js";
import { isPromise } from "../../util/promise.js";
import { allows } from "../auth/rules.js";
import {
  callFailed,
  explain,
  explainFault,
  notAStream,
  notBound,
  STREAM_FAILED,
  unauthorized,
} from "../error-messages.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";
import { FEED } from "../streams/feed.js";
import { FeedWriter, feedOf } from "../streams/feed-writer.js";
import { splitStart } from "../streams/start-position.js";
import { StreamWriter, sourceOf } from "../streams/stream-writer.js";
import type { Upload, Uploads } from "../streams/uploads.js";
import { bindArguments, VerbatimError } from "./bind-arguments.js";
import { CallScope } from "./call-scope.js";
import { type Caller, reportFailure } from "./caller.js";
import type { HubMethod } from "./method-table.js";
import { AbandonedError, runHandler } from "./run-handler.js";

/** What a call needs of its dispatcher. */
export interface ExecutionOwner {
  readonly uploads: Uploads;
  giveUpSlot(call: Execution): void;
}

const ANY_ITEM = new ValueParser(typed(), "An item");

/** One call from a client, from its checks to its answer. */
export class Execution extends CallScope {
  override readonly message: Invocation;
  readonly method: HubMethod;
  /** Whether it holds one of the connection's `maxParallelCalls`. */
  hasSlot = false;
  readonly #owner: ExecutionOwner;
  #uploads: Upload[] | undefined;
  #phase: "waiting" | "binding" | "running" | "streaming" = "waiting";
  #answered = false;
  #writer: StreamWriter | undefined;
  #start: Start | undefined;

  constructor(caller: Caller, owner: ExecutionOwner, method: HubMethod, message: Invocation) {
    super(caller, method.hub, message.headers);
    this.message = message;
    this.method = method;
    this.#owner = owner;
  }

  get isStream(): boolean {
    return this.message.type === STREAM_INVOCATION;
  }

  /**
   * How many streams the call counts as for `maxStreams`. A call with any is long-lived, so it takes no parallel slot.
   */
  get streamCount(): number {
    return (this.isStream ? 1 : 0) + (this.message.streamIds?.length ?? 0);
  }

  get started(): boolean {
    return this.#phase !== "waiting";
  }

  /** Called as soon as the call arrives, since its uploads' items follow at once. */
  openUploads(): void {
    const { streamIds } = this.message;
    const { member } = this.method;
    if (!streamIds?.length) return;
    const parsers = member.anyName ? streamIds.map(() => ANY_ITEM) : member.uploads;
    if (streamIds.length !== parsers.length) return;
    // The uploads of a call that takes no answer are not windowed, as nothing would tell the client to stop waiting.
    const windowed = this.caller.features.windowsUploads === true && this.message.invocationId !== undefined;
    const { uploads } = this.#owner;
    this.#uploads = parsers.map((parser, index) => uploads.open(streamIds[index] as string, parser, windowed));
  }

  /** Runs the call and answers it. Returns a promise, which never rejects, only if it is not over yet. */
  run(): Promise<void> | undefined {
    this.#phase = "binding";
    try {
      const { rule, hub } = this.method;
      const allowed = this.caller.auth.hubs.includes(hub) && allows(rule, this.call);
      const args = isPromise(allowed) ? allowed.then((verdict) => this.#bind(verdict)) : this.#bind(allowed);
      const outcome = isPromise(args) ? args.then((bound) => this.#runHandler(bound)) : this.#runHandler(args);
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
    this.#writer?.stop();
    if (this.#phase === "streaming") this.caller.outbox.flow.wake();
  }

  // Frees the call's slot, as ASP.NET Core does: the client may need another call answered before it can answer ours.
  override awaitsResult(): void {
    this.#owner.giveUpSlot(this);
  }

  #bind(allowed: boolean): MaybePromise<unknown[]> {
    if (!allowed) this.caller.auth.onRefused?.(this.method.rule, this.method.name);
    if (!allowed) throw new VerbatimError("UNAUTHORIZED", unauthorized(this.method.name));
    const { method, message } = this;
    if (method.member.kind !== "subscription") return bindArguments(method, message, this.#uploads);
    const { args, start } = splitStart(method.member, message.arguments, this.caller.features.sendsStart === true);
    this.#start = start;
    return bindArguments(method, { ...message, arguments: args });
  }

  #runHandler(args: unknown[]): MaybePromise<unknown> {
    this.#phase = "running";
    return runHandler(this.method, this, args, this.isStream ? (source) => this.#stream(source) : undefined);
  }

  #stream(returned: unknown): Promise<void> {
    const { caller, method } = this;
    if (method.member.kind !== "stream" && !method.member.anyName) return this.#follow(returned);
    const source = sourceOf(returned);
    if (!source) {
      const fix =
        FEED in Object(returned) ? " For a topic or a document, declare it with subscription() or liveDocument()." : "";
      this.#log(
        localError("INVALID_VALUE", `The handler of '${method.name}' must return an iterable or a stream.${fix}`),
        "error",
      );
      throw new VerbatimError("INVALID_VALUE", notAStream(method.name));
    }
    this.#writer = new StreamWriter(caller.outbox, caller.services, method.name, source);
    this.#phase = "streaming";
    if (this.aborted) this.#writer.stop();
    return this.#writer.run(this.message.invocationId as string, method.layout);
  }

  #follow(returned: unknown): Promise<void> {
    const { method, caller, message, signal } = this;
    const feed = feedOf(method.member, returned);
    const writer = new FeedWriter(caller.outbox, message.invocationId as string, method.layout, signal);
    this.#phase = "streaming";
    return signal.aborted ? Promise.resolve() : feed.follow(writer, this.#start, signal);
  }

  #succeed(result: unknown): void {
    try {
      // If the member declares no result, whatever the handler returned is not sent.
      this.#answer(this.isStream ? undefined : ((this.method.member.result && result) ?? null));
      this.#closeUploads();
    } catch (error) {
      this.#fail(error);
    }
  }

  #answer(result: unknown): void {
    const { invocationId } = this.message;
    if (this.#answered || invocationId === undefined) return;
    if (result instanceof OutgoingMessage) this.caller.outbox.push(result);
    else this.caller.outbox.pushOwn({ type: COMPLETION, invocationId, result }, this.method.layout);
    this.#answered = true;
  }

  #fail(thrown: unknown): void {
    const error = toError(thrown);
    const { caller, method, aborted } = this;
    const { name } = method;
    const generic =
      this.#phase === "binding" ? notBound(name) : this.#phase === "streaming" ? STREAM_FAILED : callFailed(name);
    // An aborted handler is expected to throw, and nobody is waiting for it.
    if (!isPublic(error)) this.#log(error, aborted && !(aborted instanceof AbandonedError) ? "debug" : "error");
    if (!this.#answered) {
      const word = this.#phase === "binding" ? explainFault : explain;
      const text =
        error instanceof VerbatimError ? error.message : word(generic, error, caller.settings.detailedErrors);
      reportFailure(caller, this.message, text, error);
    }
    this.#answered = true;
    this.#closeUploads();
  }

  #log(err: Error, level: "debug" | "error"): void {
    const { caller, method } = this;
    const details = { err, hub: method.hub.name, method: method.name, connectionId: caller.id };
    caller.services.logger[level](details, `A ${this.failedIn} failed.`);
  }

  #closeUploads(error?: Error): void {
    for (const [index, upload] of this.#uploads?.entries() ?? []) {
      this.#owner.uploads.close(this.message.streamIds?.[index] as string, upload, error);
    }
  }
}
