import { type HubError, isPublic, localError, publicError, toError } from "../../contract/errors.js";
import type { Codec } from "../../protocol/codec.js";
import { DRAIN_ID, STARTED_HEADER } from "../../protocol/extensions.js";
import { CLOSE_ID, failureHeaders } from "../../protocol/failure.js";
import { ACK, CLOSE, COMPLETION, isCallMessage, type Message, PING } from "../../protocol/messages.js";
import type { FrameReader } from "../../protocol/reader.js";
import type { Link, LinkEnd } from "../../transport/link.js";
import type { RequestInfo, Session, SessionHandler } from "../../transport/session.js";
import type { SharedFrame } from "../../transport/shared-frame.js";
import { Dispatcher } from "../calls/dispatcher.js";
import { CLOSED_WITH_ERROR, explain, explainFault } from "../error-messages.js";
import { Outbox, type OutboxOwner } from "../outbound/outbox.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";
import { PendingResults } from "../outbound/pending-results.js";
import type { ServerServices } from "../services.js";
import type { ConnectionSettings } from "../settings.js";
import { Intake, type IntakeOwner } from "../signalr/signalr-connection.js";
import type { CloseOptions, Connection, Disconnect, DisconnectReason, User } from "../types.js";
import { ConnectionHandle } from "./connection-view.js";
import { Lifecycle } from "./hooks.js";
import { type AuthResult, closedSince, covers, type Route } from "./hub-path.js";

/** What the handshake settled. */
export interface Terms {
  readonly codec: Codec;
  readonly stateful: boolean;
  /** Whether it is Hubwire's client, which understands our headers. */
  readonly ownClient: boolean;
  /** The version of Hubwire's additions that its handshake agreed on, if any. */
  readonly wireVersion?: number;
  /** Holds whatever followed the handshake. */
  readonly reader: FrameReader;
  /** The reply to the handshake, if there was one. It has not been sent. */
  readonly greeting?: SharedFrame;
}

export type Ending = Pick<Disconnect, "reason" | "error">;

/** What the client is told when the server closes. */
interface Parting {
  readonly error?: string | undefined;
  readonly allowReconnect?: boolean | undefined;
  /** For Hubwire's client, which is also given its code. */
  readonly why?: HubError | undefined;
  /** The client did nothing wrong, so it may send again each call that has not started. */
  readonly resend?: boolean | undefined;
}

const PING_PACKET = new OutgoingMessage({ type: PING });
const DRAIN_PACKET = new OutgoingMessage({ type: COMPLETION, invocationId: DRAIN_ID });
const TIMED_OUT = "Client hasn't sent a message/ping within the configured ClientTimeoutInterval.";
const EXPIRED = "The credentials have expired. Give fresher ones: accessToken must return a newer token each time.";
/** How long a stateful client that never pings waits for its first messages. */
const HOLD_MS = 1000;
/** How long a draining server waits for a client to say that it has stopped calling. */
const DRAIN_ANSWER_MS = 1000;

/** One client, from its handshake to its end. It can have a place in several hubs. */
export class HubConnection implements SessionHandler, OutboxOwner, IntakeOwner {
  readonly route: Route;
  readonly services: ServerServices;
  readonly settings: ConnectionSettings;
  readonly resumable: boolean;
  readonly ownClient: boolean;
  readonly wireVersion: number;
  readonly outbox: Outbox;
  readonly intake: Intake;
  auth: AuthResult;
  readonly #session: Session;
  readonly #requestInfo: RequestInfo;
  readonly #lifecycle: Lifecycle;
  #dispatcher: Dispatcher | undefined;
  #results: PendingResults | undefined;
  #handle: Connection | undefined;
  #pingedAt: number;
  #heldSince: number | undefined;
  /** Set from when the client is told that the server is draining until it answers. */
  #drainToldAt: number | undefined;
  #clientPings = false;
  #ending: (Ending & { lost?: Error }) | undefined;

  constructor(route: Route, session: Session, auth: AuthResult, requestInfo: RequestInfo, terms: Terms) {
    this.route = route;
    this.services = route.services;
    this.settings = route.settings;
    this.resumable = terms.stateful;
    this.ownClient = terms.ownClient;
    this.wireVersion = terms.wireVersion ?? 0;
    this.auth = auth;
    this.outbox = new Outbox(this, terms.codec, session.link as Link, terms.stateful, terms.greeting);
    this.intake = new Intake(this, session, terms.reader, terms.codec, terms.stateful);
    this.#session = session;
    this.#requestInfo = requestInfo;
    this.#lifecycle = new Lifecycle(this);
    this.#pingedAt = session.clock.now;
  }

  get id(): string {
    return this.#session.id;
  }

  get user(): User | undefined {
    return this.auth.user;
  }

  /** Once the connection has ended, what its calls are aborted with. Most have none, and an error is slow to make. */
  get lost(): Error | undefined {
    const ending = this.#ending;
    if (!ending) return undefined;
    ending.lost ??= localError("CONNECTION_LOST", `Connection '${this.id}' disconnected.`, ending.error, {
      reason: ending.reason,
    });
    return ending.lost;
  }

  /** Why it ended, once it has. */
  get ending(): Ending | undefined {
    return this.#ending;
  }

  get welcoming(): Promise<void> | undefined {
    return this.#lifecycle.welcoming;
  }

  get depths(): Dispatcher["depths"] | undefined {
    return this.#dispatcher?.depths;
  }

  // An idle connection needs none of these three, so each is made on first use.
  get dispatcher(): Dispatcher {
    this.#dispatcher ??= new Dispatcher(this);
    return this.#dispatcher;
  }

  get results(): PendingResults {
    this.#results ??= new PendingResults(this.outbox, this.settings.maxPendingResults);
    return this.#results;
  }

  /** What handlers see of the connection. */
  get view(): Connection {
    this.#handle ??= new ConnectionHandle(this, this.#session, this.#requestInfo);
    return this.#handle;
  }

  /** Takes over the session, and enters the hubs. */
  start(): void {
    this.#session.handler = this;
    this.#session.hold(undefined);
    const closed = closedSince(this.auth);
    if (closed) return this.kick(closed.reason, closed);
    if (this.#expires(0)) return this.#expire();
    this.#lifecycle.begin();
    this.intake.read();
  }

  /** Answers the handshake. */
  greet(): void {
    // The stock client starts counting a moment after the handshake's reply, and pings when it has.
    // A message that arrived before then would be numbered by us and not by it.
    if (this.resumable && !this.ownClient) {
      this.#heldSince = this.#session.clock.now;
      this.outbox.hold(true);
    }
    this.outbox.greet();
  }

  received(data: Uint8Array): void {
    this.intake.push(data);
  }

  handle(message: Message, size: number): void {
    if (this.#heldSince !== undefined) this.#release();
    if (isCallMessage(message)) {
      if (this.#expires(0)) return this.#expire();
      if (message.type === COMPLETION) {
        if (message.invocationId === DRAIN_ID && this.#drainToldAt !== undefined) return this.#closeWhenIdle();
        this.#results?.settle(message);
      }
      this.dispatcher.handle(message, size);
    } else if (message.type === PING) this.#clientPings = true;
    else if (message.type === CLOSE) this.#end("closed", undefined, {});
  }

  acknowledge(sequenceId: number): void {
    this.outbox.push(new OutgoingMessage({ type: ACK, sequenceId }));
  }

  acknowledged(sequenceId: number): boolean {
    return this.outbox.acknowledge(sequenceId);
  }

  readingPaused(paused: boolean): void {
    this.outbox.expectAcknowledgements(!paused);
  }

  drained(): void {
    this.outbox.drained();
  }

  relinked(link: Link | undefined): void {
    this.intake.reset();
    this.outbox.relink(link);
  }

  renew(auth: AuthResult, mayBeStale = false): boolean {
    if (!covers(auth, this.auth)) return false;
    if (mayBeStale && (auth.expiresAt ?? Infinity) < (this.auth.expiresAt ?? 0)) return true;
    this.auth = { ...auth, hubs: this.auth.hubs };
    return true;
  }

  sweep(): void {
    const { clock, link } = this.#session;
    const { keepAliveMs, clientTimeoutMs } = this.settings;
    // Looks one sweep ahead, so that nothing is delivered after the credentials have ended.
    if (this.#expires(clock.step)) return this.#expire();
    if (this.#heldSince !== undefined && clock.passed(this.#heldSince, HOLD_MS)) this.#release();
    if (this.#drainToldAt !== undefined && clock.passed(this.#drainToldAt, DRAIN_ANSWER_MS)) this.#closeWhenIdle();
    this.intake.sweep();
    this.outbox.sweep(clock);
    this.#dispatcher?.sweep(clock);
    if (link?.keepsAlive) return;
    if (this.#clientPings && clock.passed(this.intake.heardAt, clientTimeoutMs)) {
      // Our client notices a dead socket at about the same moment, and then tries to resume.
      if (this.resumable && this.ownClient) return link?.destroy();
      const error = `${CLOSED_WITH_ERROR} OperationCanceledException: ${TIMED_OUT}`;
      this.#end("timeout", localError("TIMEOUT", TIMED_OUT), { error, allowReconnect: true });
    } else if (clock.now - this.#pingedAt >= keepAliveMs) {
      this.#pingedAt = clock.now;
      this.outbox.push(PING_PACKET);
    }
  }

  violated(thrown: unknown): void {
    const error = explainFault(CLOSED_WITH_ERROR, thrown, this.settings.detailedErrors);
    this.#end("error", toError(thrown), { error, allowReconnect: true });
  }

  fellBehind(reason: string): void {
    const cause = publicError("LIMIT_EXCEEDED", reason);
    this.services.counters.slowClientsClosed++;
    this.#end("slow", cause, { error: explain(CLOSED_WITH_ERROR, cause, false), allowReconnect: true });
  }

  writeFailed(err: unknown): void {
    this.services.logger.error({ err, connectionId: this.id }, "Writing to a connection failed, so it was dropped.");
    const { link } = this.#session;
    this.#end("error", toError(err), undefined);
    link?.destroy();
  }

  /** A connected hook threw, or a filter has `refused` to let it run. */
  rejected(thrown: unknown, refused: boolean): void {
    const why = isPublic(thrown) ? thrown : undefined;
    // A refusal is final and an accident may pass. Other clients are told what ASP.NET Core tells them.
    const retry = !why && !refused && this.wireVersion > 0;
    const error = explain(CLOSED_WITH_ERROR, thrown, this.settings.detailedErrors);
    this.#end("error", toError(thrown), { error, why, allowReconnect: retry, resend: retry });
  }

  kick(reason: string | undefined, { allowReconnect }: CloseOptions = {}): void {
    const error = reason ? String(reason) : undefined;
    this.#end("kicked", error ? localError("CLOSED", error) : undefined, {
      error,
      allowReconnect,
      resend: allowReconnect,
    });
  }

  /** Sends what is queued and closes, for a cause that lies outside this connection. */
  endWith({ reason, error }: Ending): void {
    this.#end(reason, error, {});
  }

  shutDown(now: boolean): void {
    if (now) return this.#closeForShutdown();
    if (this.wireVersion < 2 || !this.#session.link) return this.#closeWhenIdle();
    // Events that are on their way would be lost if the connection closed before the client had stopped sending.
    this.#drainToldAt = this.#session.clock.now;
    this.outbox.push(DRAIN_PACKET);
    this.dispatcher.drain(() => {});
  }

  ended(end: LinkEnd): void {
    // What the client sent before it left still counts, even if reading was paused.
    this.intake.read(true);
    this.#end(end, undefined, undefined);
  }

  #expires(withinMs: number): boolean {
    const { expiresAt } = this.auth;
    return expiresAt !== undefined && Date.now() + withinMs >= expiresAt;
  }

  #closeWhenIdle(): void {
    this.#drainToldAt = undefined;
    if (this.#dispatcher) this.#dispatcher.drain(() => this.#closeForShutdown());
    else this.#closeForShutdown();
  }

  #closeForShutdown(): void {
    this.#end("shutdown", undefined, { allowReconnect: true, resend: true });
  }

  /** Goes ahead of the Close, which has no headers. */
  #sendCloseDetails({ why, resend }: Parting): void {
    const started = resend && this.wireVersion >= 2 && { [STARTED_HEADER]: `${this.#dispatcher?.startedIds ?? ""}` };
    if (!why && !started) return;
    const headers = { ...(why && failureHeaders(why)), ...started };
    this.outbox.push(new OutgoingMessage({ type: COMPLETION, headers, invocationId: CLOSE_ID, error: why?.message }));
  }

  #expire(): void {
    const why = publicError("CREDENTIALS_EXPIRED", EXPIRED);
    this.#end("expired", undefined, { why, allowReconnect: true, resend: true });
  }

  #release(): void {
    this.#heldSince = undefined;
    this.outbox.hold(false);
  }

  #end(reason: DisconnectReason, error: Error | undefined, parting: Parting | undefined): void {
    if (this.#ending) return;
    this.#ending = { reason, error };
    this.services.logger.debug({ connectionId: this.id, reason, err: error }, "A connection ended.");
    if (parting && this.ownClient) this.#sendCloseDetails(parting);
    const last =
      parting && ({ type: CLOSE, error: parting.error, allowReconnect: parting.allowReconnect || undefined } as const);
    this.outbox.close(last && new OutgoingMessage(last), reason === "slow");
    this.intake.reset();
    this.#session.close();
    this.#results?.abandon(this.lost as Error);
    const leftovers = this.#dispatcher?.abort(this.lost as Error, reason === "closed" || reason === "lost");
    this.#lifecycle.end(reason, error, leftovers);
  }
}
