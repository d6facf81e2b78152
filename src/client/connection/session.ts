import { type ErrorCode, type HubError, localError, RemoteError, toError } from "../../contract/errors.js";
import { STARTED_HEADER, WIRE_VERSION } from "../../protocol/extensions.js";
import { CLOSE_ID, remoteError } from "../../protocol/failure.js";
import { decodeHandshakeResponse, encodeHandshake, type HandshakeResponse } from "../../protocol/handshake.js";
import { json } from "../../protocol/json.js";
import {
  ACK,
  type CallMessage,
  CLOSE,
  COMPLETION,
  isCallMessage,
  type Layout,
  type Message,
  PING,
  SEQUENCE,
} from "../../protocol/messages.js";
import type { TransportName } from "../../protocol/negotiation.js";
import { FrameReader } from "../../protocol/reader.js";
import { ReceiveCounter } from "../../protocol/replay.js";
import { backOff, pause } from "../../util/retry.js";
import { startTimer } from "../../util/timer.js";
import type { Settings } from "../options.js";
import type { Dial, Line, Wire } from "../transports/transport.js";
import { Heartbeat } from "./heartbeat.js";
import { Outbox } from "./outbox.js";

const GOODBYE_MS = 2000;
/** How long ASP.NET Core waits for a resume. Hubwire says so in its handshake. */
const RESUME_MS = 15_000;

export interface SessionEvents {
  message(message: CallMessage): void;
  /** The transport is lost and the session is trying to resume, or (`undefined`) it has resumed. */
  resuming(error: Error | undefined): void;
  ended(error: Error): void;
}

/** Errors of a Close that forbids reconnecting. Those from a connected hook have the application's own codes. */
const turnedAway = new WeakSet<Error>();

/** Whether trying again could not help. */
export function isRefusal(error: Error): boolean {
  return (
    turnedAway.has(error) ||
    ["UNAUTHORIZED", "FORBIDDEN", "REFUSED", "CLOSED_BY_SERVER"].includes((error as HubError).code)
  );
}

/** One connection, as the server knows it: from negotiating to its end, across any number of resumes. */
export class Session {
  readonly outbox: Outbox;
  line: Line | undefined;
  ended: Error | undefined;
  /** The reply to the handshake. */
  server: HandshakeResponse | undefined;
  /** If the server has said so on closing: which unanswered calls had started. The others never will. */
  started: readonly string[] | undefined;
  /** Whether it ended because the server's connected hook failed by accident. */
  hookFailed = false;
  readonly #settings: Settings;
  readonly #events: SessionEvents;
  readonly #reader: FrameReader;
  readonly #life = new AbortController();
  /** Of the current wire, or of the current step toward one. */
  #step = new AbortController();
  #wire: Wire | undefined;
  #counter: ReceiveCounter | undefined;
  #heartbeat: Heartbeat | undefined;
  #onGreeted: (() => void) | undefined;
  /** The reason for the Close that comes next. */
  #why: Error | undefined;
  #closing: Promise<void> | undefined;

  constructor(settings: Settings, events: SessionEvents) {
    this.outbox = new Outbox(settings.maxBufferedBytes, (error) => this.#lost(error));
    this.#settings = settings;
    this.#events = events;
    this.#reader = new FrameReader(settings.maxReceiveBytes, "maxReceiveBytes");
  }

  /** The version of Hubwire's additions that the server speaks. It is 0 for ASP.NET Core. */
  get wireVersion(): number {
    return this.server?.hubwire ?? (this.server?.maxMessageBytes === undefined ? 0 : 1);
  }

  /** Tries each transport in turn, negotiating afresh for each, and shakes hands on the first that opens. */
  async open(dial: Dial): Promise<void> {
    const { logger, protocol } = this.#settings;
    const failed: TransportName[] = [];
    let failure: unknown;
    while (!this.#wire) {
      this.line = await this.#timed((signal) => dial(failed, signal));
      if (!this.line) throw failure;
      try {
        await this.#connect();
      } catch (err) {
        if (isRefusal(toError(err))) throw err;
        logger.debug({ err }, `${this.line.transport} failed.`);
        failed.push(this.line.transport);
        failure = err;
      }
    }
    this.outbox.use(
      this.#wire,
      encodeHandshake({ protocol: protocol.name, version: this.line?.stateful ? 2 : 1, hubwire: WIRE_VERSION }),
    );
    await this.#timed(() => new Promise<void>((resolve) => (this.#onGreeted = resolve)));
  }

  /** Queues a message, and gives its size. One that cannot be encoded, or that the server would close the connection over, throws. */
  send(message: Message, layout?: Layout): number {
    if (this.ended) return 0;
    const data = this.#settings.protocol.encode(message, layout);
    const limit = this.#settings.maxMessageBytes ?? this.server?.maxMessageBytes ?? Number.POSITIVE_INFINITY;
    const size =
      typeof data === "string" && data.length * 3 > limit ? new TextEncoder().encode(data).length : data.length;
    if (size > limit) {
      const fix = "Send it as a stream, or raise maxMessageBytes.";
      throw localError("MESSAGE_TOO_LARGE", `A ${size}-byte message exceeds the ${limit}-byte limit. ${fix}`);
    }
    this.outbox.push(data, isCallMessage(message) ? 1 : 0);
    return size;
  }

  /** Ends the session, after sending what is queued if that is quick. */
  close(error: Error): Promise<void> {
    this.#closing ??= this.#close(error);
    return this.#closing;
  }

  async #close(error: Error): Promise<void> {
    const wire = this.#wire;
    if (this.ended || !wire || !this.server) return this.#end(error);
    this.send({ type: CLOSE });
    this.#end(error, true);
    const goodbye = (async () => {
      await this.outbox.flushed();
      await wire.close();
    })();
    await Promise.race([goodbye.catch(() => {}), pause(GOODBYE_MS, this.#step.signal)]);
    this.#step.abort();
  }

  /** Runs one step of connecting, which ends when it takes too long, the wire is dropped or the session ends. */
  async #timed<T>(work: (signal: AbortSignal) => Promise<T>, ms = this.#settings.connectTimeoutMs): Promise<T> {
    if (this.ended) throw this.ended;
    if (this.#step.signal.aborted) this.#step = new AbortController();
    const step = this.#step;
    const timer = startTimer(() => step.abort(localError("TIMEOUT", `The server did not answer within ${ms} ms.`)), ms);
    // A test client has no connect timeout, and one that is left with its link cut must not keep Node running.
    if (this.#settings.connectTimeoutMs === Number.POSITIVE_INFINITY) timer.unref?.();
    const aborted = new Promise<never>((_, reject) =>
      step.signal.addEventListener("abort", () => reject(step.signal.reason)),
    );
    try {
      return await Promise.race([aborted, work(step.signal)]);
    } catch (error) {
      step.abort(error);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  async #connect(timeoutMs?: number): Promise<void> {
    this.#reader.clear();
    this.#wire = await this.#timed(
      (signal) =>
        (this.line as Line).open(
          {
            data: (bytes) => signal.aborted || this.#receive(bytes),
            closed: (cause) => signal.aborted || this.#lost(cause),
          },
          signal,
        ),
      timeoutMs,
    );
  }

  #receive(bytes: Uint8Array): void {
    const { protocol } = this.#settings;
    this.#reader.push(bytes);
    try {
      while (!this.ended) {
        const frame = this.#reader.next(this.server ? protocol : json);
        if (!frame) break;
        if (this.server) this.#handle(protocol.decode(frame, Number.POSITIVE_INFINITY), frame.length);
        else this.#greeted(decodeHandshakeResponse(frame));
      }
      if (this.ended) return;
      this.#acknowledge(false);
      this.#heartbeat?.heard();
    } catch (error) {
      void this.close(toError(error));
    }
  }

  #greeted(response: HandshakeResponse): void {
    const line = this.line as Line;
    const { error } = response;
    // A handshake is cancelled by a timeout or a shutdown, both of which pass.
    if (error) return this.#end(new RemoteError(error.includes("canceled") ? "CONNECT_FAILED" : "REFUSED", error));
    this.server = response;
    if (line.stateful) {
      this.#counter = new ReceiveCounter();
      this.outbox.keepUntilAcknowledged();
    }
    this.#heartbeat = new Heartbeat(this.#settings, line, {
      ping: () => this.send({ type: PING }),
      acknowledge: () => this.#acknowledge(true),
      silent: (ms) => this.#lost(`The server was silent for ${ms} ms.`, "TIMEOUT"),
      renew: async () =>
        line.renew?.(this.#life.signal).catch((err: unknown) => {
          if (!this.ended) this.#settings.logger.warn({ err }, "Renewing the credentials failed.");
          throw err;
        }),
    });
    this.#onGreeted?.();
  }

  #handle(message: Message | undefined, size: number): void {
    if (!message) return;
    if (message.type === COMPLETION && message.invocationId === CLOSE_ID) {
      if (message.error !== undefined) this.#why = remoteError(message);
      this.started = message.headers?.[STARTED_HEADER]?.split(",");
    } else if (isCallMessage(message)) {
      if (this.#counter?.admit(size) !== false) this.#events.message(message);
    } else if (message.type === ACK) this.outbox.acknowledge(message.sequenceId);
    else if (message.type === SEQUENCE) this.#counter?.rewind(message.sequenceId);
    // The server's ping is the one clock that a background tab still has.
    else if (message.type === PING) this.send(message);
    else this.#closedByServer(message.error, message.allowReconnect);
  }

  #closedByServer(text = "The server closed the connection.", allowReconnect = false): void {
    // A server of wire version 1 forbids reconnecting after any failure of its hook, and gives a reason only for a refusal.
    const tells = this.started || (this.wireVersion === 1 && !allowReconnect);
    this.hookFailed = !!tells && !this.#why && text.startsWith("Connection closed with an error.");
    if (this.hookFailed) this.started = [];
    const isFinal = !allowReconnect && !this.hookFailed;
    const error = this.#why ?? new RemoteError(isFinal ? "CLOSED_BY_SERVER" : "CONNECTION_LOST", text);
    if (isFinal) turnedAway.add(error);
    void this.close(error);
  }

  #acknowledge(time: boolean): void {
    const sequenceId = this.#counter?.takeAck(time);
    if (sequenceId !== undefined) this.send({ type: ACK, sequenceId });
  }

  #lost(cause: unknown = "The connection was lost.", code: ErrorCode = "CONNECTION_LOST"): void {
    if (this.ended) return this.#step.abort();
    if (!this.#wire) return;
    // Even a refusal counts as a loss here: it may only mean old credentials, so connecting afresh decides.
    const error = localError(code, toError(cause).message, cause);
    if (this.#counter) void this.#resume(error);
    else this.#end(error);
  }

  async #resume(error: Error): Promise<void> {
    const graceMs = this.server?.disconnectTimeoutMs ?? RESUME_MS;
    const deadline = Date.now() + graceMs;
    this.#wire = undefined;
    this.#step.abort();
    this.outbox.use();
    this.#events.resuming(error);
    for (let attempt = 0; !this.ended; attempt++) {
      try {
        // An attempt that hangs must not use up all the time there is.
        await this.#connect(Math.min(this.#settings.connectTimeoutMs, graceMs / 3));
        const sequence = this.#settings.protocol.encode({ type: SEQUENCE, sequenceId: this.outbox.replay?.first ?? 1 });
        this.outbox.use(this.#wire, sequence);
        this.#heartbeat?.heard();
        return this.#events.resuming(undefined);
      } catch (thrown) {
        const gone = (thrown as HubError).code === "NO_SUCH_CONNECTION" || isRefusal(toError(thrown));
        if (this.ended || gone || Date.now() >= deadline) return this.#end(error);
        // An attempt that timed out has waited long enough.
        if ((thrown as HubError).code === "TIMEOUT") continue;
        await pause(backOff({ attempt: Math.min(attempt, 3) }) / 4, this.#life.signal);
      }
    }
  }

  #end(error: Error, keepWire = false): void {
    if (this.ended) return;
    this.ended = error;
    this.#heartbeat?.stop();
    this.#life.abort();
    if (!keepWire) this.#step.abort(error);
    this.outbox.wake();
    this.#events.ended(error);
  }
}
