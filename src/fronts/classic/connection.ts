import { isPublic, publicError, toError } from "../../contract/errors.js";
import type { Ending } from "../../hub/connection/hub-connection.js";
import { RateLimiter } from "../../hub/connection/rate-limiter.js";
import { CLOSED_WITH_ERROR } from "../../hub/error-messages.js";
import { type HubAuth, onUserClosed } from "../../hub/mounted-hub.js";
import { START_AGAIN } from "../../protocol/classic.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { ServedHub } from "../../server/protocol-adapter.js";
import type { LinkEnd } from "../../transport/links/link.js";
import { toRefusal } from "../../transport/refusals.js";
import { Refusal } from "../../transport/reply.js";
import { ParsedRequest } from "../../transport/request.js";
import type { Session, SessionHandler } from "../../transport/session.js";
import type { Logger } from "../../util/logger.js";
import { CallQueue } from "./call-queue.js";
import { type ClassicCall, readCall, refusalOf, tooLarge } from "./calls.js";
import { ClientLink } from "./client-link.js";
import { closePayload, Envelope } from "./envelope.js";
import { HubLink, type HubLinkOwner } from "./hub-link.js";
import type { ClassicSettings } from "./options.js";
import { type AuthByHub, isDenial, noSuchHub, type ServedHubs } from "./served-hubs.js";
import { MAX_STATE_LENGTH, stateFinders } from "./state.js";
import type { Transport } from "./transports.js";

const SHUTTING_DOWN = `The server is shutting down. ${START_AGAIN}`;
const ANOTHER_USER = "The connection belongs to another user.";
const GAP = `Messages were missed that the server no longer has, since replayBytes is too low. ${START_AGAIN}`;
/** An estimate of the memory that a waiting call's HTTP request holds, besides the call's text. */
const REQUEST_BYTES = 4096;

/** What all connections of one `serveClassic` share. */
export interface AdapterShared {
  readonly hubs: ServedHubs;
  readonly settings: ClassicSettings;
  readonly logger: Logger;
}

/** The hubs that a client has listed, and who it is to each that has let it in. */
export interface NegotiatedHubs {
  readonly listed: readonly string[];
  readonly users: readonly { readonly hub: string; readonly userId: string | undefined }[];
}

/** One classic client, from its negotiation to its end. It has a link to each hub that it uses. */
export class ClassicConnection implements SessionHandler, HubLinkOwner {
  readonly resumable = false;
  readonly id: string;
  readonly link: ClientLink;
  /** Why it ended, as the client is told. */
  reason: string | undefined;
  readonly #shared: AdapterShared;
  readonly #session: Session;
  readonly #listed: readonly ServedHub[];
  /** The client's identity for each hub that has authorized it. Paths can differ in how they authenticate. */
  readonly #auths: AuthByHub;
  /** The size of `#auths` when each request was checked. It only grows, so a new size means a hub to check. */
  readonly #checked = new WeakMap<ParsedRequest, number>();
  readonly #hubLinks = new Map<ServedHub, HubLink>();
  readonly #data = {};
  readonly #calls: CallQueue;
  /** The request that opened the transport. */
  #opener: ParsedRequest | undefined;
  /** The latest request that messages are sent on. */
  #receiver: ParsedRequest | undefined;
  #address: string | undefined;
  #openedAt = 0;
  #starting: Promise<void> | undefined;
  #onEnd: (() => void) | undefined;
  /** For calls that reach no hub, and so are counted by none. */
  #rate: RateLimiter | undefined;
  #turn = 0;
  #postedBytes = 0;

  constructor(shared: AdapterShared, session: Session, listed: readonly ServedHub[], auths: AuthByHub) {
    this.id = session.id;
    this.link = new ClientLink(session, shared.settings);
    this.#shared = shared;
    this.#session = session;
    this.#listed = listed;
    this.#auths = auths;
    this.#calls = new CallQueue(this.link);
    session.replaceCleanup(
      onUserClosed(auths.values(), ({ reason, allowReconnect = false }) =>
        this.hubEnded({ reason: "kicked", error: undefined }, reason, allowReconnect),
      ),
    );
    stateFinders.set(this.#data, (hub, id) => this.#linkTo(hub)?.stateOf(id));
  }

  get negotiated(): NegotiatedHubs {
    return {
      listed: this.#listed.map(({ hub }) => hub.name),
      users: [...this.#auths].map(([{ hub }, { userId }]) => ({ hub: hub.name, userId })),
    };
  }

  /** Checks that a request is from the same user, who may still be here. Its credentials replace older ones. */
  async authorize(request: ParsedRequest, transport?: TransportName): Promise<void> {
    if (transport && this.#starting && transport !== this.link.transport)
      throw new Refusal(400, "Cannot change transports mid-connection");
    for (const [served, { userId }] of this.#auths) {
      const auth = await this.#shared.hubs.authorize(served, request, transport);
      if (auth.userId !== userId) throw new Refusal(403, ANOTHER_USER);
      this.#auths.set(served, auth);
      this.#hubLinks.get(served)?.connection.renew(auth, true);
    }
    this.#checked.set(request, this.#auths.size);
  }

  /**
   * Attaches a transport, and sends it the init message if there is no cursor. Returns false if the messages after the
   * cursor cannot be replayed.
   */
  attach(transport: Transport, request: ParsedRequest, cursor: number | undefined, prompt: boolean): boolean {
    const session = this.#session;
    if (session.state === "negotiated") {
      session.open(this.link);
      this.#openedAt = session.clock.now;
    }
    if (cursor === undefined || transport.name === "WebSockets") this.#opener = request;
    this.#receiver = request;
    this.#address ??= request.http.remoteAddress;
    if (cursor === undefined ? this.link.open(transport) : this.link.continue(transport, cursor, prompt)) {
      for (const hubLink of this.#hubLinks.values()) hubLink.cancelOldStreams();
      return true;
    }
    this.#close({ reason: "lost", error: publicError("GAP", GAP) }, GAP);
    session.destroy("lost");
    return false;
  }

  /** Enters the listed hubs, and resolves when their connected hooks have run. Check `reason` afterwards. */
  start(): Promise<void> {
    if (this.#session.state === "negotiated" || !this.#opener)
      throw new Refusal(400, "Open a transport with /connect before /start.");
    this.#starting ??= new Promise((resolve) => {
      this.#onEnd = resolve;
      try {
        const admitted = [...this.#auths].filter(([served]) => this.#listed.includes(served));
        const hubLinks = admitted.map(([served, auth]) => this.#enter(served, auth));
        void Promise.all(hubLinks.map((hubLink) => hubLink?.connection.connecting)).then(() => resolve());
      } catch (thrown) {
        this.violated(thrown);
      }
    });
    return this.#starting;
  }

  /**
   * Handles a call sent as an HTTP POST. Requests cannot be paused as a socket can, so the waiting bytes are limited.
   */
  async post(data: Uint8Array, request: ParsedRequest): Promise<void> {
    const { hardLimitBytes } = this.#shared.settings;
    if (this.#postedBytes > hardLimitBytes) {
      const cause = `Over ${hardLimitBytes} bytes of calls are waiting.`;
      return this.violated(publicError("LIMIT_EXCEEDED", `${cause} Await some, or raise hardLimitBytes.`));
    }
    const bytes = data.length + REQUEST_BYTES;
    this.#postedBytes += bytes;
    await this.#queue(data, request);
    this.#postedBytes -= bytes;
  }

  /** Resolves once a hub has the message, which may have to wait for earlier ones. */
  #queue(data: Uint8Array, request: ParsedRequest): Promise<void> | undefined {
    const { generation } = this.link;
    return this.#calls.run(() => {
      try {
        if (this.reason) return undefined;
        if (!this.#starting) throw publicError("PROTOCOL_ERROR", "A call came before /start.");
        return this.#take(readCall(data, this.#shared.hubs.maxMessageBytes, generation), request)?.catch((error) =>
          this.violated(error),
        );
      } catch (error) {
        return void this.violated(error);
      }
    });
  }

  /** The client has sent its abort request, to disconnect. */
  abort(): void {
    this.link.closeTransport();
    this.#session.destroy("closed");
  }

  received(data: Uint8Array): void {
    void this.#queue(data, this.#opener as ParsedRequest);
  }

  drained(): void {
    // The hubs take turns to go first, so that a busy one cannot use all of the buffer space.
    const hubLinks = [...this.#hubLinks.values()];
    const first = this.#turn++ % hubLinks.length;
    for (const hubLink of [...hubLinks.slice(first), ...hubLinks.slice(0, first)]) hubLink.drained();
  }

  pauseChanged(): void {
    this.#calls.hold([...this.#hubLinks.values()].some((hubLink) => hubLink.paused));
  }

  violated(thrown: unknown): void {
    const told = thrown instanceof Refusal ? `${thrown.body}` : isPublic(thrown) ? thrown.message : undefined;
    if (told === undefined) this.#shared.logger.error({ err: thrown, connectionId: this.id }, "A connection failed.");
    this.#close(
      { reason: "error", error: toError(thrown instanceof Refusal ? told : thrown) },
      `${told || CLOSED_WITH_ERROR} ${START_AGAIN}`,
    );
  }

  hubEnded(ending: Ending, reason: string | undefined, allowReconnect: boolean): void {
    if (ending.reason === "shutdown") this.shutDown(false);
    else
      this.#close(ending, `${reason || "The server closed the connection."}${allowReconnect ? ` ${START_AGAIN}` : ""}`);
  }

  shutDown(now: boolean): void {
    // Each hub finishes its own calls first.
    if (now || [...this.#hubLinks.values()].every((hubLink) => hubLink.connection.ending))
      this.#close({ reason: "shutdown", error: undefined }, SHUTTING_DOWN);
  }

  ended(end: LinkEnd): void {
    this.reason ??= `The connection has ended. ${START_AGAIN}`;
    for (const hubLink of this.#hubLinks.values()) hubLink.leave(end);
    this.#finish();
  }

  sweep(): void {
    const { clock, state } = this.#session;
    if (state === "negotiated" || this.#starting) return;
    if (clock.passed(this.#openedAt, this.#shared.settings.handshakeTimeoutMs))
      this.violated(publicError("TIMEOUT", "/start did not follow /connect within handshakeTimeoutMs."));
  }

  renew(): boolean {
    return false;
  }

  #take(call: ClassicCall, request: ParsedRequest): Promise<void> | undefined {
    // Check the request again if a hub was entered since: that hub may tell apart users whom the others see as one.
    if (this.#checked.get(request) !== this.#auths.size)
      return this.authorize(request).then(() => this.#take(call, request));
    const served = this.#shared.hubs.find(call.hub);
    if (!served) return void this.#refuse(call, noSuchHub(call.hub));
    if (call.size > served.path.settings.maxMessageBytes) throw tooLarge(served.path.settings.maxMessageBytes);
    const hubLink = this.#hubLinks.get(served);
    if (!hubLink) return this.#enterFor(call, served, request);
    if (hubLink.connection.ending) this.#refuse(call, SHUTTING_DOWN, served);
    else if ((call.state?.length ?? 0) > MAX_STATE_LENGTH)
      this.#refuse(call, `Caller state is limited to ${MAX_STATE_LENGTH} characters of JSON. Keep less in it.`, served);
    else if (served.member(call.method)?.uploads.length)
      this.#refuse(call, `'${call.method}' takes an upload, which a classic client cannot send.`, served);
    else hubLink.call(call);
    return undefined;
  }

  async #enterFor(call: ClassicCall, served: ServedHub, request: ParsedRequest): Promise<void> {
    // A new `ParsedRequest` makes `authenticate` run again, since a WebSocket's request may be hours old.
    const authorize = ({ http }: ParsedRequest) =>
      this.#shared.hubs.authorize(served, new ParsedRequest(http), this.link.transport);
    try {
      const auth = await authorize(request);
      // Later requests are checked against these credentials. The request that receives messages is older, so it is
      // checked here.
      this.#auths.set(served, auth);
      const receiver = this.#receiver ?? request;
      if (receiver !== request && (await authorize(receiver)).userId !== auth.userId)
        throw new Refusal(403, ANOTHER_USER);
      if (!this.#enter(served, auth) || this.reason) return;
      this.#checked.set(request, this.#auths.size);
    } catch (thrown) {
      const refusal = toRefusal(thrown, request.http, this.#shared.logger);
      const plain = isDenial(refusal) ? "The caller is not authorized to use" : "There was an error entering";
      return this.#refuse(call, `${refusal.body}` || `${plain} hub '${served.hub.name}'.`, served);
    }
    await this.#take(call, request);
  }

  #enter(served: ServedHub, auth: HubAuth): HubLink | undefined {
    if (this.reason) return undefined;
    const { headers, search } = this.#opener as ParsedRequest;
    const requestInfo = { headers, search, remoteAddress: this.#address, data: this.#data };
    const hubLink = new HubLink(this, served, auth, requestInfo, this.#listed.includes(served));
    this.#auths.set(served, auth);
    this.#hubLinks.set(served, hubLink);
    hubLink.connection.start();
    return hubLink;
  }

  #linkTo(hub: string): HubLink | undefined {
    for (const [served, hubLink] of this.#hubLinks) if (served.hub.name === hub) return hubLink;
    return undefined;
  }

  #refuse({ id, generation }: ClassicCall, message: string, served?: ServedHub): void {
    const { rateLimit, hardLimitBytes } = (served?.path ?? this.#shared).settings;
    if (this.reason) return;
    if (rateLimit) this.#rate ??= new RateLimiter(rateLimit, 0);
    this.#rate?.count();
    // A call with no id gets no answer, so closing the connection is the only way to report the error.
    if (id === undefined) throw publicError("REFUSED", message);
    if (this.link.backlog > hardLimitBytes)
      throw publicError("LIMIT_EXCEEDED", `The client is over ${hardLimitBytes} bytes behind. Read faster.`);
    if (generation === this.link.generation) this.link.send(new Envelope(refusalOf(id, message), ""));
  }

  /** Ends every hub's connection for the same cause, then tells the client why, after its unsent messages. */
  #close(ending: Ending, reason: string): void {
    if (this.reason) return;
    this.reason = reason;
    for (const hubLink of this.#hubLinks.values()) hubLink.connection.end(ending.reason, ending.error, {});
    this.link.closePayload = closePayload(reason);
    this.#session.close();
    this.#finish();
  }

  #finish(): void {
    this.#calls.hold(false);
    this.#onEnd?.();
  }
}
