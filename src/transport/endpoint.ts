import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { ignoreError, WebSocketAcceptor } from "../adapters/node/websocket.js";
import { CONNECTION_TOKEN_HEADER, type Negotiation, type TransportName } from "../protocol/negotiation.js";
import type { Logger } from "../util/logger.js";
import { MAX_TIMER_MS } from "../util/timer.js";
import { turnLimiter } from "../util/turn-limiter.js";
import { EventStreamLink } from "./event-stream.js";
import type { Link } from "./link.js";
import { PollingLink } from "./long-polling.js";
import { lifetimeOf, negotiate } from "./negotiate.js";
import { applyCors, mayUpgrade } from "./origin.js";
import { Posts } from "./posts.js";
import { redactError, redactText } from "./redact.js";
import { NO_CACHE, Refusal, refuseUpgrade, reply, UNKNOWN_CONNECTION } from "./reply.js";
import { ParsedRequest, secretsOf } from "./request.js";
import type { Principal, RequestInfo, Session, SessionHandler } from "./session.js";
import { ownerOf, Sessions } from "./sessions.js";
import type { TransportSettings } from "./settings.js";

/** Decides who gets in, and takes over their sessions. */
export interface Host<P extends Principal> {
  /** Runs for every request. Throws a `Refusal` to turn it away. */
  admit(request: ParsedRequest): Promise<P>;
  negotiated(session: Session, principal: P): void;
  connect(session: Session, principal: P, requestInfo: RequestInfo): SessionHandler;
}

/** Carries a request to the server that owns its connection, whose `handle` or `upgrade` then takes it. */
export interface Relay {
  request(owner: string, request: IncomingMessage, response: ServerResponse): void;
  upgrade(owner: string, request: IncomingMessage, socket: Duplex, head: Buffer): void;
}

/** What a request's path asks for, after the hub's own. */
export type Action = "negotiate" | "refresh" | "transport";

export interface Surroundings {
  readonly id: string;
  readonly logger: Logger;
  readonly relay: Relay | undefined;
}

/** Answers the HTTP requests for one path. */
export class Endpoint<P extends Principal> {
  readonly sessions: Sessions;
  readonly #host: Host<P>;
  readonly #server: Surroundings;
  readonly #settings: TransportSettings;
  readonly #webSockets: WebSocketAcceptor;

  constructor(host: Host<P>, server: Surroundings, settings: TransportSettings) {
    this.sessions = new Sessions(server.id, settings);
    this.#host = host;
    this.#server = server;
    this.#settings = settings;
    this.#webSockets = new WebSocketAcceptor(settings);
  }

  async handle(action: Action, raw: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const request = new ParsedRequest(raw);
      const token = action === "refresh" ? refreshTokenOf(request) : request.parameter("id");
      const owner = action === "negotiate" ? undefined : otherOwner(this.#server, token);
      if (owner) return this.#server.relay?.request(owner, raw, response);
      if (applyCors(raw, response, this.#settings.origins, this.#server.logger)) return;
      const principal = await this.admit(request);
      if (response.destroyed) return;
      if (action !== "transport" && raw.method !== "POST") throw new Refusal(405);
      if (action === "negotiate") reply(response, 200, this.#negotiate(request, principal));
      else if (action === "refresh") reply(response, 200, this.#refresh(token, principal));
      else if (raw.method === "GET") this.#get(request, response, principal);
      else if (raw.method === "POST") reply(response, await this.#post(this.#find(token, principal), raw));
      else if (raw.method === "DELETE") reply(response, this.#delete(this.#find(token, principal)));
      else throw new Refusal(405);
    } catch (thrown) {
      const { status, body } = this.toRefusal(thrown, raw);
      reply(response, status, body);
    }
  }

  upgrade(raw: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on("error", ignoreError);
    turnLimiter.run(() => void this.#upgrade(raw, socket, head));
  }

  async #upgrade(raw: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    try {
      const request = new ParsedRequest(raw);
      const token = request.parameter("id") || undefined;
      const owner = otherOwner(this.#server, token);
      if (owner) return this.#server.relay?.upgrade(owner, raw, socket, head);
      if (!mayUpgrade(raw, this.#settings.origins)) {
        const message =
          "A WebSocket from another origin was refused. To allow it, add the origin to the origins option.";
        this.#server.logger.warn({ origin: raw.headers.origin }, message);
        throw new Refusal(403, message);
      }
      const principal = await this.admit(request);
      if (token === undefined) this.#checkOffered("WebSockets");
      const session =
        token === undefined ? this.sessions.create(principal.userId) : this.#claim(token, principal, "WebSockets");
      if (session.state === "closing") throw unknownConnection();
      if (session.state !== "negotiated" && !session.handler?.resumable) throw new Refusal(409);
      const link = this.#webSockets.accept(raw, socket, head, session);
      socket.off("error", ignoreError);
      if (link && session.state === "negotiated") this.#open(session, link, principal, request);
      else if (link) session.resume(link);
      else if (token === undefined) session.destroy("lost");
    } catch (thrown) {
      refuseUpgrade(socket, this.toRefusal(thrown, raw));
    }
  }

  /** Asks the host who a request is from. Its hooks are the application's, and may never answer. */
  admit(request: ParsedRequest): Promise<P> {
    const ms = Math.min(this.#settings.authorizeTimeoutMs, MAX_TIMER_MS);
    return new Promise((resolve, reject) => {
      const deadline = setTimeout(() => {
        const message = `authenticate and authorize took over ${ms} ms. Make them quicker, or raise authorizeTimeoutMs.`;
        this.#server.logger.error({}, message);
        reject(new Refusal(503));
      }, ms).unref();
      this.#host
        .admit(request)
        .then(resolve, reject)
        .finally(() => clearTimeout(deadline));
    });
  }

  #negotiate(request: ParsedRequest, principal: P): Negotiation {
    return negotiate(request, principal, this.sessions, (session) => this.#host.negotiated(session, principal));
  }

  #get(request: ParsedRequest, response: ServerResponse, principal: P): void {
    // As in ASP.NET Core, the type does not count if it has parameters.
    const wantsEvents = /(^|,)\s*text\/event-stream\s*(,|$)/i.test(request.headers.accept ?? "");
    if (!wantsEvents) for (const [name, value] of Object.entries(NO_CACHE)) response.setHeader(name, value);
    const session = this.#claim(request.parameter("id"), principal, wantsEvents ? "ServerSentEvents" : "LongPolling");
    if (session.link instanceof PollingLink) return session.link.poll(response);
    if (session.state !== "negotiated") throw new Refusal(409);
    const link = wantsEvents
      ? new EventStreamLink(response, session)
      : new PollingLink(response, session, session.clock, this.#settings);
    this.#open(session, link, principal, request);
  }

  #post(session: Session, request: IncomingMessage): Promise<number> {
    if (session.transport === "WebSockets") {
      throw new Refusal(405, "POST requests are not allowed for WebSocket connections.");
    }
    if (session.state === "closing") throw new Refusal(404);
    session.posts ??= new Posts(session);
    return session.posts.take(request);
  }

  #delete({ link }: Session): number {
    if (!(link instanceof PollingLink)) {
      throw new Refusal(400, "Cannot terminate this connection using the DELETE endpoint.");
    }
    link.stop("closed");
    return 202;
  }

  #refresh(token: string | undefined, principal: P): object {
    if (!token) throw new Refusal(400, { error: "missing_connection_token" });
    const session = this.sessions.get(token);
    if (!session?.handler) throw new Refusal(404, { error: "connection_not_found" });
    if (session.id === token) throw new Refusal(400, { error: "unsupported_negotiate_version" });
    if (session.userId !== principal.userId || !session.handler.renew(principal)) {
      throw new Refusal(403, { error: "permission_change_rejected" });
    }
    return { tokenLifetimeSeconds: lifetimeOf(principal) };
  }

  #open(session: Session, link: Link, principal: P, { headers, search, raw }: ParsedRequest): void {
    session.open(link);
    session.handler = this.#host.connect(session, principal, {
      headers,
      search,
      remoteAddress: raw.socket.remoteAddress,
    });
    session.posts?.release();
  }

  #find(token: string | undefined, principal: P): Session {
    if (!token) throw new Refusal(400, "Connection ID required");
    const session = this.sessions.get(token);
    if (!session) throw unknownConnection();
    if (session.userId !== principal.userId) throw new Refusal(403, "The connection belongs to another user.");
    return session;
  }

  /** Finds the session that a transport's request is for. Its credentials replace the connection's older ones. */
  #claim(token: string | undefined, principal: P, transport: TransportName): Session {
    const session = this.#find(token, principal);
    this.#checkOffered(transport);
    if ((session.transport ?? transport) !== transport)
      throw new Refusal(400, "Cannot change transports mid-connection");
    if (session.handler?.renew(principal, true) === false)
      throw new Refusal(403, "The user may no longer use this connection.");
    return session;
  }

  #checkOffered(transport: TransportName): void {
    if (this.#settings.transports.includes(transport)) return;
    throw new Refusal(404, `${transport} transport not supported by this end point type`);
  }

  toRefusal(thrown: unknown, raw: IncomingMessage): Refusal {
    return toRefusal(thrown, raw, this.#server.logger);
  }
}

/** The server that a request with this token has to be relayed to, if any. */
export function otherOwner({ id, relay }: Surroundings, token: string | undefined): string | undefined {
  const owner = token && relay && ownerOf(token);
  return owner && owner !== id ? owner : undefined;
}

/** The answer to a request that threw. The application's hooks may quote a token, and a client logs the text of a 401. */
export function toRefusal(thrown: unknown, raw: IncomingMessage, logger: Logger): Refusal {
  if (thrown instanceof Refusal) {
    const { status, body } = thrown;
    if (status !== 401 && status !== 403) return thrown;
    const told = typeof body === "string" ? redactText(body, secretsOf(raw)) : body;
    const reason = told || `The hub's rule does not let in ${status === 401 ? "an anonymous request" : "this user"}.`;
    logger.debug({ status, reason }, "A request was refused.");
    return status === 401 ? new Refusal(401, told) : thrown;
  }
  logger.error({ err: redactError(thrown, secretsOf(raw)) }, "A request to a hub failed.");
  return new Refusal(500);
}

function unknownConnection(): Refusal {
  return new Refusal(404, UNKNOWN_CONNECTION);
}

function refreshTokenOf(request: ParsedRequest): string | undefined {
  const header = request.headers[CONNECTION_TOKEN_HEADER];
  return typeof header === "string" ? header : request.parameter("id");
}
