import { isPublic, publicError, toError } from "../../contract/errors.js";
import type { Ending } from "../../hub/connection/hub-connection.js";
import { type AuthResult, onUserClosed } from "../../hub/connection/hub-path.js";
import { RateLimiter } from "../../hub/connection/rate-limiter.js";
import { CLOSED_WITH_ERROR } from "../../hub/error-messages.js";
import { START_AGAIN } from "../../protocol/classic.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { Doorway } from "../../server/protocol-adapter.js";
import { toRefusal } from "../../transport/endpoint.js";
import type { LinkEnd } from "../../transport/link.js";
import { Refusal } from "../../transport/reply.js";
import { ParsedRequest } from "../../transport/request.js";
import type { Session, SessionHandler } from "../../transport/session.js";
import type { Logger } from "../../util/logger.js";
import { type ClassicCall, readCall, refusalOf, tooLarge } from "./calls.js";
import { type Catalog, isDenial, noSuchHub, type Passes } from "./catalog.js";
import { Envelope, farewell } from "./envelope.js";
import { Line } from "./line.js";
import type { ClassicSettings } from "./options.js";
import type { Pipe } from "./pipes.js";
import { Seat, type SeatOwner } from "./seat.js";
import { MAX_STATE_LENGTH, stateFinders } from "./state.js";
import { Turnstile } from "./turnstile.js";

const SHUTTING_DOWN = `The server is shutting down. ${START_AGAIN}`;
const ANOTHER_USER = "The connection belongs to another user.";
const GAP = `Messages were missed that the server no longer has, since replayBytes is too low. ${START_AGAIN}`;
/** What a posted call is taken to hold besides its text while it waits: its request. */
const REQUEST_BYTES = 4096;

/** What all connections of one `serveClassic` share. */
export interface Commons {
  readonly catalog: Catalog;
  readonly settings: ClassicSettings;
  readonly logger: Logger;
}

/** One classic client, from its negotiation to its end. It has a seat in each hub that it uses. */
export class ClassicConnection implements SessionHandler, SeatOwner {
  readonly resumable = false;
  readonly id: string;
  readonly line: Line;
  /** Why it ended, as the client is told. */
  reason: string | undefined;
  readonly #commons: Commons;
  readonly #session: Session;
  readonly #listed: readonly Doorway[];
  /** Who the client is to each hub that has let it in. Paths can differ in how they authenticate. */
  readonly #passes: Passes;
  /** How many of the passes each request was checked against. They are only ever added to. */
  readonly #checked = new WeakMap<ParsedRequest, number>();
  readonly #seats = new Map<Doorway, Seat>();
  readonly #data = {};
  readonly #turnstile: Turnstile;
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

  constructor(commons: Commons, session: Session, listed: readonly Doorway[], passes: Passes) {
    this.id = session.id;
    this.line = new Line(session, commons.settings);
    this.#commons = commons;
    this.#session = session;
    this.#listed = listed;
    this.#passes = passes;
    this.#turnstile = new Turnstile(this.line);
    session.hold(
      onUserClosed(passes.values(), ({ reason, allowReconnect = false }) =>
        this.vacated({ reason: "kicked", error: undefined }, reason, allowReconnect),
      ),
    );
    stateFinders.set(this.#data, (hub, id) => this.#seatIn(hub)?.stateOf(id));
  }

  /** Checks that a request is from the same user, who may still be here. Its credentials replace older ones. */
  async admit(request: ParsedRequest, transport?: TransportName): Promise<void> {
    if (transport && this.#starting && transport !== this.line.transport)
      throw new Refusal(400, "Cannot change transports mid-connection");
    for (const [doorway, { userId }] of this.#passes) {
      const auth = await this.#commons.catalog.admit(doorway, request, transport);
      if (auth.userId !== userId) throw new Refusal(403, ANOTHER_USER);
      this.#passes.set(doorway, auth);
      this.#seats.get(doorway)?.connection.renew(auth, true);
    }
    this.#checked.set(request, this.#passes.size);
  }

  /** Takes a pipe, which begins with the init message if there is no cursor. False if that would leave a gap. */
  attach(pipe: Pipe, request: ParsedRequest, cursor: number | undefined, prompt: boolean): boolean {
    const session = this.#session;
    if (session.state === "negotiated") {
      session.open(this.line);
      this.#openedAt = session.clock.now;
    }
    if (cursor === undefined || pipe.transport === "WebSockets") this.#opener = request;
    this.#receiver = request;
    this.#address ??= request.raw.socket.remoteAddress;
    if (cursor === undefined ? this.line.open(pipe) : this.line.continue(pipe, cursor, prompt)) {
      for (const seat of this.#seats.values()) seat.cancelForsaken();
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
        const admitted = [...this.#passes].filter(([doorway]) => this.#listed.includes(doorway));
        const seats = admitted.map(([doorway, auth]) => this.#enter(doorway, auth));
        void Promise.all(seats.map((seat) => seat?.connection.welcoming)).then(() => resolve());
      } catch (thrown) {
        this.violated(thrown);
      }
    });
    return this.#starting;
  }

  /** Takes a call that is a request of its own. Those cannot be paused as a socket is, so what waits has a limit. */
  async post(data: Uint8Array, request: ParsedRequest): Promise<void> {
    const { hardLimitBytes } = this.#commons.settings;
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
    const { round } = this.line;
    return this.#turnstile.run(() => {
      try {
        if (this.reason) return undefined;
        if (!this.#starting) throw publicError("PROTOCOL_ERROR", "A call came before /start.");
        return this.#take(readCall(data, this.#commons.catalog.maxMessageBytes, round), request)?.catch((error) =>
          this.violated(error),
        );
      } catch (error) {
        return void this.violated(error);
      }
    });
  }

  /** The client has said goodbye. */
  abort(): void {
    this.line.hangUp();
    this.#session.destroy("closed");
  }

  received(data: Uint8Array): void {
    void this.#queue(data, this.#opener as ParsedRequest);
  }

  drained(): void {
    // Each hub is first in turn, so that a busy one cannot take all the room.
    const seats = [...this.#seats.values()];
    const first = this.#turn++ % seats.length;
    for (const seat of [...seats.slice(first), ...seats.slice(0, first)]) seat.drained();
  }

  paced(): void {
    this.#turnstile.hold([...this.#seats.values()].some((seat) => seat.paused));
  }

  violated(thrown: unknown): void {
    const told = thrown instanceof Refusal ? `${thrown.body}` : isPublic(thrown) ? thrown.message : undefined;
    if (told === undefined) this.#commons.logger.error({ err: thrown, connectionId: this.id }, "A connection failed.");
    this.#close(
      { reason: "error", error: toError(thrown instanceof Refusal ? told : thrown) },
      `${told || CLOSED_WITH_ERROR} ${START_AGAIN}`,
    );
  }

  vacated(ending: Ending, reason: string | undefined, mayReturn: boolean): void {
    if (ending.reason === "shutdown") this.shutDown(false);
    else this.#close(ending, `${reason || "The server closed the connection."}${mayReturn ? ` ${START_AGAIN}` : ""}`);
  }

  shutDown(now: boolean): void {
    // Each hub finishes its own calls first.
    if (now || [...this.#seats.values()].every((seat) => seat.connection.ending))
      this.#close({ reason: "shutdown", error: undefined }, SHUTTING_DOWN);
  }

  ended(end: LinkEnd): void {
    this.reason ??= `The connection has ended. ${START_AGAIN}`;
    for (const seat of this.#seats.values()) seat.leave(end);
    this.#finish();
  }

  sweep(): void {
    const { clock, state } = this.#session;
    if (state === "negotiated" || this.#starting) return;
    if (clock.passed(this.#openedAt, this.#commons.settings.handshakeTimeoutMs))
      this.violated(publicError("TIMEOUT", "/start did not follow /connect within handshakeTimeoutMs."));
  }

  relinked(): void {}

  renew(): boolean {
    return false;
  }

  #take(call: ClassicCall, request: ParsedRequest): Promise<void> | undefined {
    // A hub that was entered since the request was let in may know users that the others do not tell apart.
    if (this.#checked.get(request) !== this.#passes.size)
      return this.admit(request).then(() => this.#take(call, request));
    const doorway = this.#commons.catalog.find(call.hub);
    if (!doorway) return void this.#refuse(call, noSuchHub(call.hub));
    if (call.size > doorway.settings.maxMessageBytes) throw tooLarge(doorway.settings.maxMessageBytes);
    const seat = this.#seats.get(doorway);
    if (!seat) return this.#enterFor(call, doorway, request);
    if (seat.connection.ending) this.#refuse(call, SHUTTING_DOWN, doorway);
    else if ((call.state?.length ?? 0) > MAX_STATE_LENGTH)
      this.#refuse(
        call,
        `Caller state is limited to ${MAX_STATE_LENGTH} characters of JSON. Keep less in it.`,
        doorway,
      );
    else if (doorway.member(call.method)?.uploads.length)
      this.#refuse(call, `'${call.method}' takes an upload, which a classic client cannot send.`, doorway);
    else seat.call(call);
    return undefined;
  }

  async #enterFor(call: ClassicCall, doorway: Doorway, request: ParsedRequest): Promise<void> {
    // Asked afresh, since a socket's request may be hours old.
    const admit = ({ raw }: ParsedRequest) =>
      this.#commons.catalog.admit(doorway, new ParsedRequest(raw), this.line.transport);
    try {
      const auth = await admit(request);
      // Later requests are checked against this pass. The one that would be sent the hub's answers came before it.
      this.#passes.set(doorway, auth);
      const receiver = this.#receiver ?? request;
      if (receiver !== request && (await admit(receiver)).userId !== auth.userId) throw new Refusal(403, ANOTHER_USER);
      if (!this.#enter(doorway, auth) || this.reason) return;
      this.#checked.set(request, this.#passes.size);
    } catch (thrown) {
      const refusal = toRefusal(thrown, request.raw, this.#commons.logger);
      const plain = isDenial(refusal) ? "The caller is not authorized to use" : "There was an error entering";
      return this.#refuse(call, `${refusal.body}` || `${plain} hub '${doorway.contract.name}'.`, doorway);
    }
    await this.#take(call, request);
  }

  #enter(doorway: Doorway, auth: AuthResult): Seat | undefined {
    if (this.reason) return undefined;
    const { headers, search } = this.#opener as ParsedRequest;
    const requestInfo = { headers, search, remoteAddress: this.#address, protocol: "classic", data: this.#data };
    const seat = new Seat(this, doorway, auth, requestInfo, this.#listed.includes(doorway));
    this.#passes.set(doorway, auth);
    this.#seats.set(doorway, seat);
    seat.connection.start();
    return seat;
  }

  #seatIn(hub: string): Seat | undefined {
    for (const [doorway, seat] of this.#seats) if (doorway.contract.name === hub) return seat;
    return undefined;
  }

  #refuse({ id, round }: ClassicCall, message: string, doorway?: Doorway): void {
    const { rateLimit, hardLimitBytes } = (doorway ?? this.#commons).settings;
    if (this.reason) return;
    if (rateLimit) this.#rate ??= new RateLimiter(rateLimit, 0);
    this.#rate?.count();
    // The only way to tell the sender of a call that takes no answer is to close the connection.
    if (id === undefined) throw publicError("REFUSED", message);
    if (this.line.backlog > hardLimitBytes)
      throw publicError("LIMIT_EXCEEDED", `The client is over ${hardLimitBytes} bytes behind. Read faster.`);
    if (round === this.line.round) this.line.post(new Envelope(refusalOf(id, message), ""));
  }

  /** Ends every seat for the same cause, then tells the client why, after all that it is owed. */
  #close(ending: Ending, reason: string): void {
    if (this.reason) return;
    this.reason = reason;
    for (const seat of this.#seats.values()) seat.connection.endWith(ending);
    this.line.lastWord = farewell(reason);
    this.#session.close();
    this.#finish();
  }

  #finish(): void {
    this.#turnstile.hold(false);
    this.#onEnd?.();
  }
}
