import { randomId } from "../util/bytes.js";
import { Clock } from "../util/clock.js";
import { Refusal } from "./reply.js";
import { Session, type SessionOwner } from "./session.js";
import type { TransportSettings } from "./settings.js";

const SECRET_LENGTH = 22;

/** It begins as a token does, so that any server can tell where a connection is. A server's id has 8 characters. */
function publicId(serverId: string): string {
  return serverId + randomId(10);
}

/** A token is the id of the server that owns the connection, then 16 random bytes. */
export function ownerOf(token: string): string {
  return token.slice(0, -SECRET_LENGTH);
}

/** The sessions of one path, and the one sweep that serves all of their timeouts. */
export class Sessions implements SessionOwner {
  readonly clock: Clock;
  readonly settings: TransportSettings;
  readonly #serverId: string;
  readonly #byToken = new Map<string, Session>();
  #pending = 0;
  #onEmpty: (() => void) | undefined;
  #closing = false;

  constructor(serverId: string, settings: TransportSettings) {
    this.settings = settings;
    this.#serverId = serverId;
    const timeouts = Object.entries(settings).flatMap(([name, value]) =>
      name.endsWith("Ms") ? [value as number] : [],
    );
    this.clock = new Clock(timeouts, () => {
      for (const session of this.#byToken.values()) session.sweep();
    });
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

  /** In version 0 of negotiate there is no secret: the public id is the token. `id` is one that a client already has. */
  create(userId: string | undefined, { stateful = false, secret = true, id = "" } = {}): Session {
    this.checkRoom();
    const token = this.#serverId + randomId();
    const session = new Session(this, id || (secret ? publicId(this.#serverId) : token), token, userId, stateful);
    this.#byToken.set(token, session);
    this.#pending++;
    this.clock.start();
    return session;
  }

  opened(): void {
    this.#pending--;
  }

  removed(session: Session): void {
    if (session.transport === undefined) this.#pending--;
    this.#byToken.delete(session.token);
    if (this.size > 0) return;
    this.clock.stop();
    this.#onEmpty?.();
  }

  /** Refuses new sessions, gives the others `drainMs` to finish their calls, and resolves when all are gone. */
  async close(drainMs: number): Promise<void> {
    this.#closing = true;
    const shutDown = (now: boolean): void => {
      for (const session of this.values()) {
        if (session.state === "negotiated") session.destroy("closed");
        else session.handler?.shutDown(now);
      }
    };
    shutDown(false);
    if (this.size === 0) return;
    this.clock.hold();
    const deadline = setTimeout(shutDown, drainMs, true);
    await new Promise<void>((resolve) => (this.#onEmpty = resolve));
    clearTimeout(deadline);
  }
}
