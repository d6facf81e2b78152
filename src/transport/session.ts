import type { IncomingHttpHeaders } from "node:http";
import type { HubError } from "../contract/errors.js";
import type { Clock } from "../util/clock.js";
import type { Link, LinkEnd, LinkListener } from "./link.js";
import type { Posts } from "./posts.js";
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
  /** What the client speaks, where something translates for it. */
  readonly protocol?: string;
  /** The application's data, where several connections stand for one client and share it. */
  readonly data?: object;
}

/** Whoever makes sense of a session's bytes. */
export interface SessionHandler {
  /** Whether it wants to wait for a new link when its link is lost. */
  readonly resumable: boolean;
  received(data: Uint8Array): void;
  drained(): void;
  violated(error: HubError): void;
  /** Its link was lost (`undefined`), or has been replaced. */
  relinked(link: Link | undefined): void;
  /**
   * The same user has shown credentials again. False if they do not allow what the old ones did. With `mayBeStale`,
   * those that end sooner are not taken up: a poll can set out before a refresh and arrive after it.
   */
  renew(principal: Principal, mayBeStale?: boolean): boolean;
  /** The server is closing: finish what is running and close, or with `now`, just close. */
  shutDown(now: boolean): void;
  /** The session is over, other than by the handler's own `close`. */
  ended(end: LinkEnd): void;
  sweep(): void;
}

/** What a session needs of the table that holds it. */
export interface SessionOwner {
  readonly clock: Clock;
  readonly settings: TransportSettings;
  opened(session: Session): void;
  removed(session: Session): void;
}

/** A connection as transports see it: it has a token, and outlives any one request or socket. */
export class Session implements LinkListener {
  /** Public: handlers see it, and may show it to others. */
  readonly id: string;
  /** Secret: whoever has it can speak as the connection. */
  readonly token: string;
  readonly userId: string | undefined;
  readonly stateful: boolean;
  state: "negotiated" | "linked" | "unlinked" | "closing" | "closed" = "negotiated";
  /** The transport first used. It cannot change. */
  transport: Link["transport"] | undefined;
  link: Link | undefined;
  handler: SessionHandler | undefined;
  /** From its first POST on. */
  posts: Posts | undefined;
  readonly #owner: SessionOwner;
  #since: number;
  #stopListening: (() => void) | undefined;

  constructor(owner: SessionOwner, id: string, token: string, userId: string | undefined, stateful: boolean) {
    this.id = id;
    this.token = token;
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

  /** Keeps a way to stop listening for something, and uses it when it is replaced or the session ends. */
  hold(stop: (() => void) | undefined): void {
    this.#stopListening?.();
    this.#stopListening = stop;
  }

  /** Takes the first link. The caller then sets `handler`. */
  open(link: Link): void {
    this.state = "linked";
    this.link = link;
    this.transport = link.transport;
    this.#owner.opened(this);
  }

  /** Takes a new link in place of one that is lost, or that only the client knows to be lost. */
  resume(link: Link): void {
    const old = this.link;
    this.state = "linked";
    this.link = link;
    old?.destroy();
    this.handler?.relinked(link);
  }

  /** Ends the session once its link has delivered what it was sent. */
  close(): void {
    if (this.state === "closing" || this.state === "closed") return;
    this.handler = undefined;
    this.hold(undefined);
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

  received(link: Link, data: Uint8Array): void {
    if (link === this.link) this.handler?.received(data);
  }

  drained(link: Link): void {
    if (link === this.link) this.handler?.drained();
  }

  violated(link: Link, error: HubError): void {
    if (link === this.link) this.handler?.violated(error);
  }

  closed(link: Link, end: LinkEnd): void {
    if (link !== this.link) return;
    if (end !== "lost" || !this.handler?.resumable) return this.#remove(end);
    this.link = undefined;
    this.#enter("unlinked");
    this.handler.relinked(undefined);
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
    this.hold(undefined);
    handler?.ended(end);
    this.#owner.removed(this);
  }
}
