import { randomId } from "../util/bytes.js";
import { Clock } from "../util/clock.js";
import type { Logger } from "../util/logger.js";
import type { HttpRequest, HttpResponse, HttpUpgrade } from "./http.js";
import { Refusal } from "./reply.js";
import { type HandedOver, Session, type SessionOwner, type Token } from "./session.js";
import type { TransportSettings } from "./settings.js";

const SECRET_LENGTH = 22;
/** How long a server that is closing waits for others to adopt what it has just negotiated. */
const ADOPTION_MS = 1000;

/** A token is the id of the server that negotiated it, then 16 random bytes. */
export function negotiatorOf(token: string): string {
  return token.slice(0, -SECRET_LENGTH);
}

/** What sessions need of their cluster. */
export interface Relay {
  hashOf(token: string): Promise<string>;
  /** A session that has a hash has been made, or has ended. */
  changed(hash: string, session: Session, exists: boolean): void;
  /**
   * For a token that `sessions` lacks. Resolves with true if another server has answered, and otherwise `sessions` has
   * adopted the session or nobody has it. Rejects with a `Refusal` if that cannot be told.
   */
  request(sessions: Sessions, token: string, request: HttpRequest, response: HttpResponse): Promise<boolean>;
  upgrade(sessions: Sessions, token: string, request: HttpRequest, upgrade: HttpUpgrade): Promise<boolean>;
  /** This server is closing, so the sockets and event streams that it passes on are to end in good order. */
  drain(): void;
  /** Has the polls that it passes on answered, and resolves when it passes on nothing more. */
  finish(): Promise<void>;
}

/** What sessions and endpoints need of their server. */
export interface ServerInfo {
  readonly id: string;
  readonly logger: Logger;
  readonly relay: Relay | undefined;
}

/** What the sessions of a table are for. */
export interface SessionKind {
  /** A session moves only between tables with the same name. */
  name(): string;
  detailsOf?(session: Session): unknown;
  adopted?(session: Session, details: unknown): void;
}

interface SessionOptions {
  readonly stateful?: boolean;
  /** In version 0 of negotiate there is no secret: the public id is the token. */
  readonly secret?: boolean;
  /** One that a client already has. */
  readonly id?: string | undefined;
  /** From `newToken`. */
  readonly token?: Token;
}

/** The sessions of one path, and the one sweep that serves all of their timeouts. */
export class Sessions implements SessionOwner {
  readonly clock: Clock;
  readonly settings: TransportSettings;
  readonly #serverId: string;
  readonly #relay: Relay | undefined;
  readonly #kind: SessionKind;
  readonly #byToken = new Map<string, Session>();
  #pending = 0;
  #onEmpty: (() => void) | undefined;
  #closing = false;

  constructor({ id, relay }: ServerInfo, settings: TransportSettings, kind: SessionKind) {
    this.settings = settings;
    this.#serverId = id;
    this.#relay = relay;
    this.#kind = kind;
    const timeouts = Object.entries(settings).flatMap(([name, value]) =>
      name.endsWith("Ms") ? [value as number] : [],
    );
    this.clock = new Clock(timeouts, () => {
      for (const session of this.#byToken.values()) session.sweep();
    });
  }

  get name(): string {
    return this.#kind.name();
  }

  /** Negotiated, and still waiting for a transport. */
  get pending(): number {
    return this.#pending;
  }

  get size(): number {
    return this.#byToken.size;
  }

  values(): Iterable<Session> {
    return this.#byToken.values();
  }

  get(token: string): Session | undefined {
    return this.#byToken.get(token);
  }

  /** Says whether another server has answered the request. If not, `get` has the token's session, or nobody does. */
  relayRequest(token: string | undefined, request: HttpRequest, response: HttpResponse): Promise<boolean> | undefined {
    return this.#isElsewhere(token, request) ? this.#relay?.request(this, token, request, response) : undefined;
  }

  relayUpgrade(token: string | undefined, request: HttpRequest, upgrade: HttpUpgrade): Promise<boolean> | undefined {
    return this.#isElsewhere(token, request) ? this.#relay?.upgrade(this, token, request, upgrade) : undefined;
  }

  get hasRoom(): boolean {
    const { maxConnections, maxPendingNegotiations } = this.settings;
    return !this.#closing && this.size < maxConnections && this.#pending < maxPendingNegotiations;
  }

  /** Throws the refusal that a new session would get. `pending` counts those that wait for this path elsewhere too. */
  checkRoom(pending = this.#pending): void {
    const { maxConnections, maxPendingNegotiations } = this.settings;
    if (this.#closing) throw new Refusal(503, "The server is shutting down.");
    if (this.size >= maxConnections) {
      throw new Refusal(
        503,
        `The limit of ${maxConnections} connections is reached. Try later, or raise maxConnections.`,
      );
    }
    if (pending >= maxPendingNegotiations) {
      const fix = "Try later, or raise maxPendingNegotiations.";
      throw new Refusal(503, `The limit of ${maxPendingNegotiations} pending negotiations is reached. ${fix}`);
    }
  }

  /** For a session that is negotiated, and so may be asked for on any server. */
  async newToken(): Promise<Token> {
    const token = this.#serverId + randomId();
    return { token, hash: await this.#relay?.hashOf(token) };
  }

  create(userId: string | undefined, options: SessionOptions = {}): Session {
    this.checkRoom();
    const { stateful = false, secret = true, token = { token: this.#serverId + randomId() } } = options;
    // An id begins with the connection's address: see cluster/addresses.ts.
    const id = options.id ?? (secret ? (token.hash ?? this.#serverId + randomId(10)) : token.token);
    const session = new Session(this, id, token, userId, stateful);
    this.#byToken.set(session.token, session);
    this.#pending++;
    this.clock.start();
    if (token.hash) this.#relay?.changed(token.hash, session, true);
    return session;
  }

  handOver(session: Session, table: string | undefined): HandedOver | undefined {
    const canMove = !session.claimed && session.state === "negotiated" && session.id === session.hash;
    session.claimed = true;
    if (!canMove || table !== this.name) return undefined;
    const handedOver = { userId: session.userId, stateful: session.stateful, details: this.#kind.detailsOf?.(session) };
    session.destroy("closed");
    return handedOver;
  }

  adopt(token: Token, { userId, stateful, details }: HandedOver): void {
    const session = this.create(userId, { stateful, token });
    session.claimed = true;
    this.#kind.adopted?.(session, details);
  }

  opened(): void {
    this.#pending--;
  }

  removed(session: Session): void {
    if (session.transport === undefined) this.#pending--;
    this.#byToken.delete(session.token);
    if (session.hash) this.#relay?.changed(session.hash, session, false);
    if (this.size > 0) return;
    this.clock.stop();
    this.#onEmpty?.();
  }

  /** Refuses new sessions, gives the others `drainMs` to finish their calls, and resolves when all are gone. */
  async close(drainMs: number): Promise<void> {
    this.#closing = true;
    const end = (session: Session, now: boolean): void =>
      session.state === "negotiated" ? session.destroy("closed") : session.handler?.shutDown(now);
    const adoptable = new Set([...this.values()].filter(({ hash, claimed }) => hash && !claimed));
    for (const session of this.values()) if (!adoptable.has(session)) end(session, false);
    if (this.size === 0) return;
    this.clock.hold();
    const deadlines = [
      setTimeout(() => adoptable.forEach((session) => void end(session, false)), ADOPTION_MS),
      setTimeout(() => [...this.values()].forEach((session) => void end(session, true)), drainMs),
    ];
    await new Promise<void>((resolve) => (this.#onEmpty = resolve));
    for (const deadline of deadlines) clearTimeout(deadline);
  }

  #isElsewhere(token: string | undefined, { relayed }: HttpRequest): token is string {
    const session = token ? this.get(token) : undefined;
    if (!session) return Boolean(token) && !relayed;
    session.claimed = true;
    if (this.#closing && session.state === "negotiated") session.destroy("closed");
    return false;
  }
}
