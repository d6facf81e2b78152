import type { IncomingHttpHeaders } from "../adapters/node/public-types.js";
import type { HubError } from "../contract/errors.js";
import type { Clock } from "../util/clock.js";
import type { AnyLink, LinkEnd, LinkListener } from "./links/link.js";
import type { PostReader } from "./post-reader.js";
import type { TransportSettings } from "./settings.js";

/** All that transports know of who a request is from. */
export interface Principal {
  readonly userId: string | undefined;
  /** In milliseconds since 1970. */
  readonly expiresAt: number | undefined;
}

/** What is kept of the request that opened a connection's transport. */
export interface RequestInfo {
  readonly headers: IncomingHttpHeaders;
  readonly search: string;
  readonly remoteAddress: string | undefined;
}

/** Makes sense of a session: first its handshake, and then its connection to the hubs. */
export interface SessionHandler {
  /** Whether it wants to wait for a new link when its link is lost. */
  readonly resumable: boolean;
  /** Absent where the messages do not come through the session. */
  received?(data: Uint8Array): void;
  drained?(): void;
  violated(error: HubError): void;
  /** Its link was lost (`undefined`), or has been replaced. */
  relinked?(link: AnyLink | undefined): void;
  /**
   * The same user has shown credentials again. False if they do not allow what the old ones did. With `mayBeStale`,
   * those that end sooner are not taken up: a poll can set out before a refresh and arrive after it.
   */
  renew(principal: Principal, mayBeStale?: boolean): boolean;
  /** The server is closing: finish what is running and close, or with `now`, just close. */
  shutDown(now: boolean): void;
  /** The session is over, other than by the handler's own `close`. */
  ended?(end: LinkEnd): void;
  sweep(): void;
}

/** What a session needs of the table that holds it. */
export interface SessionOwner {
  readonly clock: Clock;
  readonly settings: TransportSettings;
  opened(session: Session): void;
  removed(session: Session): void;
  handOver(session: Session, table: string | undefined): HandedOver | undefined;
}

/** A connection's token, and the hash by which the servers of a cluster speak of it. */
export interface Token {
  readonly token: string;
  readonly hash?: string | undefined;
}

/** All that another server needs to adopt a session that has only been negotiated. */
export interface HandedOver {
  readonly userId: string | undefined;
  readonly stateful: boolean;
  /** What its protocol keeps besides, as JSON. */
  readonly details: unknown;
}

/** A connection as transports see it: it has a token, and outlives any one request or socket. */
export class Session implements LinkListener {
  /** Public: handlers see it, and may show it to others. */
  readonly id: string;
  /** Secret: whoever has it can speak as the connection. */
  readonly token: string;
  readonly hash: string | undefined;
  readonly userId: string | undefined;
  readonly stateful: boolean;
  /** Set once a request has asked for it. It then stays on this server. */
  claimed = false;
  state: "negotiated" | "linked" | "unlinked" | "closing" | "closed" = "negotiated";
  /** The transport first used. It cannot change. */
  transport: AnyLink["transport"] | undefined;
  link: AnyLink | undefined;
  handler: SessionHandler | undefined;
  /** From its first POST on. */
  posts: PostReader | undefined;
  readonly #owner: SessionOwner;
  #since: number;
  #cleanup: (() => void) | undefined;

  constructor(owner: SessionOwner, id: string, { token, hash }: Token, userId: string | undefined, stateful: boolean) {
    this.id = id;
    this.token = token;
    this.hash = hash;
    this.userId = userId;
    this.stateful = stateful;
    this.#owner = owner;
    this.#since = owner.clock.now;
  }

  get clock(): Clock {
    return this.#owner.clock;
  }

  get settings(): TransportSettings {
    return this.#owner.settings;
  }

  /** Keeps one function, and calls it when it is replaced or the session ends. */
  replaceCleanup(cleanup: (() => void) | undefined): void {
    this.#cleanup?.();
    this.#cleanup = cleanup;
  }

  /** Ends it here, if the table of this name on another server can adopt it. Otherwise it stays here for good. */
  handOver(table: string | undefined): HandedOver | undefined {
    return this.#owner.handOver(this, table);
  }

  /** Takes the first link. The caller then sets `handler`. */
  open(link: AnyLink): void {
    this.state = "linked";
    this.link = link;
    this.transport = link.transport;
    this.#owner.opened(this);
  }

  /** Takes a new link in place of one that is lost, or that only the client knows to be lost. */
  resume(link: AnyLink): void {
    const old = this.link;
    this.state = "linked";
    this.link = link;
    old?.destroy();
    this.handler?.relinked?.(link);
  }

  /** Ends the session once its link has delivered what it was sent. */
  close(): void {
    if (this.state === "closing" || this.state === "closed") return;
    this.handler = undefined;
    this.replaceCleanup(undefined);
    if (!this.link) return this.#remove("closed");
    this.#enter("closing");
    this.link.end();
  }

  /** Ends the session at once. */
  destroy(end: LinkEnd): void {
    const { link } = this;
    this.#remove(end);
    link?.destroy();
  }

  sweep(): void {
    const { clock, settings } = this.#owner;
    const limit = this.state === "closing" ? settings.closeTimeoutMs : settings.disconnectTimeoutMs;
    if (this.state !== "linked" && clock.passed(this.#since, limit)) return this.destroy("lost");
    this.link?.sweep?.();
    this.handler?.sweep();
  }

  received(link: AnyLink, data: Uint8Array): void {
    if (link === this.link) this.handler?.received?.(data);
  }

  drained(link: AnyLink): void {
    if (link === this.link) this.handler?.drained?.();
  }

  violated(link: AnyLink, error: HubError): void {
    if (link === this.link) this.handler?.violated(error);
  }

  leaving(link: AnyLink): void {
    if (link !== this.link) return;
    if (this.handler?.resumable) link.destroy();
    else this.handler?.shutDown(false);
  }

  closed(link: AnyLink, end: LinkEnd): void {
    if (link !== this.link) return;
    if (end !== "lost" || !this.handler?.resumable) return this.#remove(end);
    this.link = undefined;
    this.#enter("unlinked");
    this.handler.relinked?.(undefined);
  }

  #enter(state: "unlinked" | "closing"): void {
    this.state = state;
    this.#since = this.#owner.clock.now;
  }

  #remove(end: LinkEnd): void {
    if (this.state === "closed") return;
    const { handler } = this;
    this.state = "closed";
    this.link = this.handler = undefined;
    this.posts?.release();
    this.replaceCleanup(undefined);
    handler?.ended?.(end);
    this.#owner.removed(this);
  }
}
