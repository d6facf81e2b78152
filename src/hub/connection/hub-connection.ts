import { type HubError, isPublic, localError, publicError, toError } from "../../contract/errors.js";
import { MISSED_ID } from "../../protocol/extensions.js";
import { type CallMessage, CLOSE, type Close, COMPLETION } from "../../protocol/messages.js";
import type { AnyLink, LinkEnd } from "../../transport/links/link.js";
import type { Session, SessionHandler } from "../../transport/session.js";
import type { Caller, ClientFeatures } from "../calls/caller.js";
import { Dispatcher } from "../calls/dispatcher.js";
import type { MethodTable } from "../calls/method-table.js";
import { CLOSED_WITH_ERROR, explain, explainFault } from "../error-messages.js";
import { closedSince, type HubAuth } from "../mounted-hub.js";
import { Outbox, type OutboxOwner } from "../outbound/outbox.js";
import { type Encoder, OutgoingMessage } from "../outbound/outgoing-message.js";
import { PendingResults } from "../outbound/pending-results.js";
import type { LocalHubRouter } from "../routing/router.js";
import type { ServerServices } from "../services.js";
import type { ConnectionSettings } from "../settings.js";
import type { CloseOptions, Connection, Disconnect, DisconnectReason } from "../types.js";
import { type ConnectionInfo, ConnectionView } from "./connection-view.js";
import { ConnectionHooks, type HookOwner } from "./hooks.js";
import { MissedEventsHook } from "./missed-events-hook.js";
import { RateLimiter } from "./rate-limiter.js";

/** What a connection needs of its path. */
export interface PathInfo {
  readonly services: ServerServices;
  readonly settings: ConnectionSettings;
  readonly methods: MethodTable;
}

/** Who is connecting, and how to write to them. */
export interface ConnectingClient {
  readonly session: Session;
  readonly auth: HubAuth;
  readonly info: ConnectionInfo;
  readonly encoder: Encoder;
  readonly features?: ClientFeatures;
  readonly resumable?: boolean;
}

export type Ending = Pick<Disconnect, "reason" | "error">;

/** What the client is told when the server closes the connection. */
export interface CloseNotice extends Omit<Close, "type"> {
  /** The client did nothing wrong, so it may send again each call that has not started. */
  readonly resend?: boolean | undefined;
}

const NO_FEATURES: ClientFeatures = {};
const EXPIRED = "The credentials have expired. Give fresher ones: accessToken must return a newer token each time.";
const MISSED_EVENTS =
  "Events for this connection may have been lost between servers. Reconnect to get the current state.";

/**
 * The one way into a path's hubs, for any protocol: `receive` takes a client's decoded messages, and its encoder and
 * link are given the answers. `SignalRConnection` adds what SignalR's own wire needs.
 */
export class HubConnection implements SessionHandler, HookOwner, OutboxOwner {
  readonly services: ServerServices;
  readonly settings: ConnectionSettings;
  readonly features: ClientFeatures;
  readonly resumable: boolean;
  readonly outbox: Outbox;
  auth: HubAuth;
  protected readonly session: Session;
  protected readonly rateLimiter: RateLimiter | undefined;
  readonly #methods: MethodTable;
  readonly #info: ConnectionInfo;
  readonly #hooks: ConnectionHooks;
  // An idle connection needs none of these four, so each is made on first use.
  #dispatcher: Dispatcher | undefined;
  #results: PendingResults | undefined;
  #view: Connection | undefined;
  #missedEventsHook: MissedEventsHook | undefined;
  #ending: (Ending & { lost?: Error }) | undefined;

  constructor(
    path: PathInfo,
    { session, auth, info, encoder, features = NO_FEATURES, resumable = false }: ConnectingClient,
  ) {
    const { rateLimit, clientTimeoutMs } = path.settings;
    this.services = path.services;
    this.settings = path.settings;
    this.features = features;
    this.resumable = resumable;
    this.outbox = new Outbox(this, encoder, session.link as AnyLink, resumable);
    this.auth = auth;
    this.session = session;
    this.rateLimiter = rateLimit && new RateLimiter(rateLimit, clientTimeoutMs + session.settings.disconnectTimeoutMs);
    this.#methods = path.methods;
    this.#info = info;
    this.#hooks = new ConnectionHooks(this);
  }

  get id(): string {
    return this.session.id;
  }

  /** Why it ended, once it has. */
  get ending(): Ending | undefined {
    return this.#ending;
  }

  /** Made on first use, since most connections end with no call open, and an error is slow to make. */
  get lost(): Error | undefined {
    const ending = this.#ending;
    if (!ending) return undefined;
    ending.lost ??= localError("CONNECTION_LOST", `Connection '${this.id}' disconnected.`, ending.error, {
      reason: ending.reason,
    });
    return ending.lost;
  }

  get connecting(): Promise<void> | undefined {
    return this.#hooks.connecting;
  }

  get calls(): Pick<Dispatcher, "counts" | "startedIds"> | undefined {
    return this.#dispatcher;
  }

  get results(): PendingResults {
    this.#results ??= new PendingResults(this.outbox, this.settings.maxPendingResults);
    return this.#results;
  }

  get view(): Connection {
    this.#view ??= new ConnectionView(this, this.session, this.#info);
    return this.#view;
  }

  protected get dispatcher(): Dispatcher {
    this.#dispatcher ??= new Dispatcher(this, this.#methods);
    return this.#dispatcher;
  }

  /** Takes over the session, and enters the hubs. */
  start(): void {
    this.session.handler = this;
    this.session.replaceCleanup(undefined);
    const closed = closedSince(this.auth);
    if (closed) this.kick(closed.reason, closed);
    else if (this.#expires(0)) this.#expire();
    else this.#hooks.connect(() => this.dispatcher.hold());
  }

  /** Takes one message from the client, which had `size` bytes. While the link is paused, no more should be read. */
  receive(message: CallMessage, size: number): void {
    try {
      if (this.#ending) return;
      this.services.counters.bytesReceived += size;
      this.rateLimiter?.count();
      this.dispatch(message, size);
    } catch (error) {
      this.violated(error);
    }
  }

  describe(failure: HubError): ReturnType<Caller["describe"]> {
    return { failure };
  }

  reachable(): void {
    this.outbox.release();
  }

  connected(): void {
    this.dispatcher.release(true);
  }

  rejected(thrown: unknown, refused: boolean): void {
    const failure = isPublic(thrown) ? thrown : undefined;
    // A refusal is final, but an unexpected error may pass, so Hubwire's client is told to retry. Other clients are
    // told what ASP.NET Core would tell them.
    const retry = !failure && !refused && this.features.retriesHooks;
    const error = explain(CLOSED_WITH_ERROR, thrown, this.settings.detailedErrors);
    this.end("error", toError(thrown), { error, failure, allowReconnect: retry, resend: retry });
    this.dispatcher.release(false);
  }

  setReading(reading: boolean): void {
    if (!reading) return this.session.link?.pause();
    this.rateLimiter?.allowForDelay();
    this.session.link?.resume();
  }

  drained(): void {
    this.outbox.drained();
  }

  renew(auth: HubAuth, mayBeStale = false): boolean {
    if (!this.auth.hubs.every((hub) => auth.hubs.includes(hub))) return false;
    if (mayBeStale && (auth.expiresAt ?? Infinity) < (this.auth.expiresAt ?? 0)) return true;
    this.auth = { ...auth, hubs: this.auth.hubs };
    return true;
  }

  sweep(): void {
    const { clock } = this.session;
    // Looks one sweep ahead, so that nothing is delivered after the credentials have ended.
    if (this.#expires(clock.step)) this.#expire();
    else this.outbox.flow.sweep(clock);
  }

  violated(thrown: unknown): void {
    const error = explainFault(CLOSED_WITH_ERROR, thrown, this.settings.detailedErrors);
    this.end("error", toError(thrown), { error, allowReconnect: true });
  }

  closeAsSlow(reason: string): void {
    const cause = publicError("LIMIT_EXCEEDED", reason);
    this.services.counters.slowClientsClosed++;
    this.end("slow", cause, { error: explain(CLOSED_WITH_ERROR, cause, false), allowReconnect: true });
  }

  writeFailed(err: unknown): void {
    this.services.logger.error({ err, connectionId: this.id }, "Writing to a connection failed, so it was dropped.");
    const { link } = this.session;
    this.end("error", toError(err), undefined);
    link?.destroy();
  }

  kick(reason: string | undefined, { allowReconnect }: CloseOptions = {}): void {
    const error = reason ? String(reason) : undefined;
    this.end("kicked", error ? localError("CLOSED", error) : undefined, {
      error,
      allowReconnect,
      resend: allowReconnect,
    });
  }

  async missedEvents(router: LocalHubRouter): Promise<void> {
    const hub = this.auth.hubs.find(({ instance }) => instance.localRouter === router);
    if (!hub || this.outbox.encoder.ignoresEvents) return;
    await this.connecting;
    if (this.#ending) return;
    const { hearsOfMissedEvents } = this.features;
    // The notice does not wait for the hook, which may be slow or never end.
    if (hearsOfMissedEvents) this.outbox.pushOwn({ type: COMPLETION, invocationId: MISSED_ID, result: hub.name });
    if (hub.options.onMissedEvents && !this.#ending) {
      this.#missedEventsHook ??= new MissedEventsHook(this);
      void this.#missedEventsHook.run(hub);
    }
    if (!hearsOfMissedEvents && this.settings.reconnectOnMissedEvents)
      this.kick(MISSED_EVENTS, { allowReconnect: true });
  }

  shutDown(now: boolean): void {
    const close = (): void => this.end("shutdown", undefined, { allowReconnect: true, resend: true });
    if (now || !this.#dispatcher) close();
    else this.#dispatcher.drain(close);
  }

  ended(end: LinkEnd): void {
    this.end(end, undefined, undefined);
  }

  /** With a notice, the client is sent its queued messages and then a Close message. */
  end(reason: DisconnectReason, error: Error | undefined, notice: CloseNotice | undefined): void {
    if (this.#ending) return;
    this.#ending = { reason, error };
    this.services.logger.debug({ connectionId: this.id, reason, err: error }, "A connection ended.");
    this.outbox.close(notice && new OutgoingMessage(this.closeMessage(notice)), reason === "slow");
    this.session.close();
    this.#results?.abandon(this.lost as Error);
    this.#missedEventsHook?.abort(this.lost as Error);
    const leftovers = this.#dispatcher?.abort(this.lost as Error, reason === "closed" || reason === "lost");
    this.#hooks.disconnect({ reason, error }, leftovers);
  }

  /** Throws if the client has broken a rule that only a close can report. */
  protected dispatch(message: CallMessage, size: number): void {
    this.services.counters.messagesReceived++;
    if (this.#expires(0)) return this.#expire();
    if (message.type === COMPLETION) this.#results?.settle(message);
    this.dispatcher.handle(message, size);
  }

  protected closeMessage({ error, allowReconnect, failure }: CloseNotice): Close {
    return { type: CLOSE, error, allowReconnect, failure };
  }

  #expires(withinMs: number): boolean {
    const { expiresAt } = this.auth;
    return expiresAt !== undefined && Date.now() + withinMs >= expiresAt;
  }

  #expire(): void {
    const failure = publicError("CREDENTIALS_EXPIRED", EXPIRED);
    this.end("expired", undefined, { failure, allowReconnect: true, resend: true });
  }
}
