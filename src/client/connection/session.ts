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
  type Message,
  type PayloadLayout,
  PING,
  SEQUENCE,
} from "../../protocol/messages.js";
import type { TransportName } from "../../protocol/negotiation.js";
import { FrameReader } from "../../protocol/reader.js";
import { ReceiveCounter } from "../../protocol/replay.js";
import { utf8Length } from "../../util/bytes.js";
import { backOff, pause } from "../../util/retry.js";
import { startTimer } from "../../util/timer.js";
import type { Settings } from "../options.js";
import type { Negotiate, NegotiatedConnection, Transport, TransportEvents } from "../transports/transport.js";
import { Heartbeat } from "./heartbeat.js";
import { Outbox } from "./outbox.js";

const CLOSE_TIMEOUT_MS = 2000;
/** How long ASP.NET Core waits for a resume. A Hubwire server gives its own limit in the handshake. */
const RESUME_MS = 15_000;

export interface SessionEvents {
  message(message: CallMessage): void;
  /** The transport is lost and the session is trying to resume, or (`undefined`) it has resumed. */
  resuming(error: Error | undefined): void;
  ended(error: Error): void;
}

/**
 * The errors of Close messages that forbid reconnecting. Their codes cannot mark them, as an application sets those.
 */
const finalErrors = new WeakSet<Error>();

/** Whether trying again could not help. */
export function isRefusal(error: Error): boolean {
  return (
    finalErrors.has(error) ||
    ["UNAUTHORIZED", "FORBIDDEN", "REFUSED", "CLOSED_BY_SERVER"].includes((error as HubError).code)
  );
}

/** One connection, as the server knows it: from negotiating to its end, across any number of resumes. */
export class Session {
  readonly outbox: Outbox;
  negotiated: NegotiatedConnection | undefined;
  ended: Error | undefined;
  /** The reply to the handshake. */
  handshake: HandshakeResponse | undefined;
  /** The ids of the unanswered calls that had started, if the server listed them on closing. Other calls never ran. */
  startedCalls: readonly string[] | undefined;
  /** Whether it ended because the server's connected hook threw an unexpected error. */
  hookFailed = false;
  readonly #settings: Settings;
  readonly #events: SessionEvents;
  readonly #reader: FrameReader;
  readonly #lifetime = new AbortController();
  /** Aborting it drops the current transport, or ends the current step of connecting. */
  #step = new AbortController();
  #transport: Transport | undefined;
  #counter: ReceiveCounter | undefined;
  #heartbeat: Heartbeat | undefined;
  #onHandshake: (() => void) | undefined;
  /** The reason for the Close that comes next. */
  #closeReason: Error | undefined;
  #closing: Promise<void> | undefined;

  constructor(settings: Settings, events: SessionEvents) {
    this.outbox = new Outbox(settings.maxBufferedBytes, (error) => this.#transportLost(error));
    this.#settings = settings;
    this.#events = events;
    this.#reader = new FrameReader(settings.maxReceiveBytes, "maxReceiveBytes");
  }

  /** The version of Hubwire's additions that the server speaks. It is 0 for ASP.NET Core. */
  get wireVersion(): number {
    return this.handshake?.hubwire ?? (this.handshake?.maxMessageBytes === undefined ? 0 : 1);
  }

  /** Tries each transport in turn, negotiating afresh for each, and does the handshake on the first that opens. */
  async open(negotiate: Negotiate): Promise<void> {
    const { logger, protocol } = this.#settings;
    const failed: TransportName[] = [];
    let failure: unknown;
    while (!this.#transport) {
      this.negotiated = await this.#runStep((signal) => negotiate(failed, signal));
      if (!this.negotiated) throw failure;
      try {
        await this.#openTransport();
      } catch (err) {
        if (isRefusal(toError(err))) throw err;
        logger.debug({ err }, `${this.negotiated.transport} failed.`);
        failed.push(this.negotiated.transport);
        failure = err;
      }
    }
    const request = { protocol: protocol.name, version: this.negotiated?.stateful ? 2 : 1, hubwire: WIRE_VERSION };
    this.outbox.setTransport(this.#transport, encodeHandshake(request));
    await this.#runStep(() => new Promise<void>((resolve) => (this.#onHandshake = resolve)));
  }

  /** Queues a message, and returns its size. Throws if it cannot be encoded, or is over the server's size limit. */
  send(message: Message, layout?: PayloadLayout): number {
    if (this.ended) return 0;
    const data = this.#settings.protocol.encode(message, layout);
    const limit = this.#settings.maxMessageBytes ?? this.handshake?.maxMessageBytes ?? Number.POSITIVE_INFINITY;
    const size = typeof data === "string" && data.length * 3 > limit ? utf8Length(data) : data.length;
    if (size > limit) {
      const fix = "Send it as a stream, or raise maxMessageBytes.";
      throw localError("MESSAGE_TOO_LARGE", `A ${size}-byte message exceeds the ${limit}-byte limit. ${fix}`);
    }
    this.outbox.push(data, isCallMessage(message) ? 1 : 0);
    return size;
  }

  /** Ends the session. What is queued gets up to two seconds to be sent. */
  close(error: Error): Promise<void> {
    this.#closing ??= this.#close(error);
    return this.#closing;
  }

  async #close(error: Error): Promise<void> {
    const transport = this.#transport;
    if (this.ended || !transport || !this.handshake) return this.#end(error);
    this.send({ type: CLOSE });
    this.#end(error, true);
    const closed = (async () => {
      await this.outbox.flushed();
      await transport.close();
    })();
    await Promise.race([closed.catch(() => {}), pause(CLOSE_TIMEOUT_MS, this.#step.signal)]);
    this.#step.abort();
  }

  /** Runs one step of connecting, which ends when it takes too long, the transport is dropped or the session ends. */
  async #runStep<T>(work: (signal: AbortSignal) => Promise<T>, ms = this.#settings.connectTimeoutMs): Promise<T> {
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

  async #openTransport(timeoutMs?: number): Promise<void> {
    this.#reader.clear();
    const { open } = this.negotiated as NegotiatedConnection;
    const eventsUntil = (signal: AbortSignal): TransportEvents => ({
      data: (bytes) => signal.aborted || this.#receive(bytes),
      closed: (cause) => signal.aborted || this.#transportLost(cause),
    });
    this.#transport = await this.#runStep((signal) => open(eventsUntil(signal), signal), timeoutMs);
  }

  #receive(bytes: Uint8Array): void {
    const { protocol } = this.#settings;
    this.#reader.push(bytes);
    try {
      while (!this.ended) {
        const frame = this.#reader.next(this.handshake ? protocol : json);
        if (!frame) break;
        if (this.handshake) this.#handle(protocol.decode(frame, Number.POSITIVE_INFINITY), frame.length);
        else this.#handshakeReceived(decodeHandshakeResponse(frame));
      }
      if (this.ended) return;
      this.#acknowledge(false);
      this.#heartbeat?.messageReceived();
    } catch (error) {
      void this.close(toError(error));
    }
  }

  #handshakeReceived(response: HandshakeResponse): void {
    const negotiated = this.negotiated as NegotiatedConnection;
    const { error } = response;
    // A server cancels a handshake on a timeout or a shutdown, so a later attempt may succeed.
    if (error) return this.#end(new RemoteError(error.includes("canceled") ? "CONNECT_FAILED" : "REFUSED", error));
    this.handshake = response;
    if (negotiated.stateful) {
      this.#counter = new ReceiveCounter();
      this.outbox.keepUntilAcknowledged();
    }
    this.#heartbeat = new Heartbeat(this.#settings, negotiated, {
      ping: () => this.send({ type: PING }),
      acknowledge: () => this.#acknowledge(true),
      timedOut: (ms) => this.#transportLost(`The server was silent for ${ms} ms.`, "TIMEOUT"),
      renew: async () =>
        negotiated.renew?.(this.#lifetime.signal).catch((err: unknown) => {
          if (!this.ended) this.#settings.logger.warn({ err }, "Renewing the credentials failed.");
          throw err;
        }),
    });
    this.#onHandshake?.();
  }

  #handle(message: Message | undefined, size: number): void {
    if (!message) return;
    if (message.type === COMPLETION && message.invocationId === CLOSE_ID) {
      if (message.error !== undefined) this.#closeReason = remoteError(message);
      this.startedCalls = message.headers?.[STARTED_HEADER]?.split(",");
    } else if (isCallMessage(message)) {
      if (this.#counter?.admit(size) !== false) this.#events.message(message);
    } else if (message.type === ACK) this.outbox.acknowledge(message.sequenceId);
    else if (message.type === SEQUENCE) this.#counter?.rewind(message.sequenceId);
    // A background tab's timers are throttled, so answering each ping is what keeps it connected.
    else if (message.type === PING) this.send(message);
    else this.#closedByServer(message.error, message.allowReconnect);
  }

  #closedByServer(text = "The server closed the connection.", allowReconnect = false): void {
    // At wire version 1, any failure of the server's hook forbids reconnecting, and only a refusal comes with a reason.
    const reportsHookFailure = this.startedCalls || (this.wireVersion === 1 && !allowReconnect);
    this.hookFailed = !!reportsHookFailure && !this.#closeReason && text.startsWith("Connection closed with an error.");
    if (this.hookFailed) this.startedCalls = [];
    const isFinal = !allowReconnect && !this.hookFailed;
    const error = this.#closeReason ?? new RemoteError(isFinal ? "CLOSED_BY_SERVER" : "CONNECTION_LOST", text);
    if (isFinal) finalErrors.add(error);
    void this.close(error);
  }

  #acknowledge(isDue: boolean): void {
    const sequenceId = this.#counter?.takeAck(isDue);
    if (sequenceId !== undefined) this.send({ type: ACK, sequenceId });
  }

  #transportLost(cause: unknown = "The connection was lost.", code: ErrorCode = "CONNECTION_LOST"): void {
    if (this.ended) return this.#step.abort();
    if (!this.#transport) return;
    // Even a 401 counts as a loss here. The credentials may only be old, so the next attempt to connect decides.
    const error = localError(code, toError(cause).message, cause);
    if (this.#counter) void this.#resume(error);
    else this.#end(error);
  }

  async #resume(error: Error): Promise<void> {
    const graceMs = this.handshake?.disconnectTimeoutMs ?? RESUME_MS;
    const deadline = Date.now() + graceMs;
    this.#transport = undefined;
    this.#step.abort();
    this.outbox.setTransport();
    this.#events.resuming(error);
    for (let attempt = 0; !this.ended; attempt++) {
      try {
        // An attempt that hangs must leave time for others.
        await this.#openTransport(Math.min(this.#settings.connectTimeoutMs, graceMs / 3));
        const sequence = this.#settings.protocol.encode({ type: SEQUENCE, sequenceId: this.outbox.replay?.first ?? 1 });
        this.outbox.setTransport(this.#transport, sequence);
        this.#heartbeat?.messageReceived();
        return this.#events.resuming(undefined);
      } catch (thrown) {
        const gone = (thrown as HubError).code === "NO_SUCH_CONNECTION" || isRefusal(toError(thrown));
        if (this.ended || gone || Date.now() >= deadline) return this.#end(error);
        // An attempt that timed out has waited long enough.
        if ((thrown as HubError).code === "TIMEOUT") continue;
        await pause(backOff({ attempt: Math.min(attempt, 3) }) / 4, this.#lifetime.signal);
      }
    }
  }

  #end(error: Error, keepTransport = false): void {
    if (this.ended) return;
    this.ended = error;
    this.#heartbeat?.stop();
    this.#lifetime.abort();
    if (!keepTransport) this.#step.abort(error);
    this.outbox.wake();
    this.#events.ended(error);
  }
}
