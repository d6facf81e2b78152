import { CONNECTION_TOKEN_HEADER, type Negotiation, type TransportName } from "../protocol/negotiation.js";
import type { HttpRequest, HttpResponse, HttpUpgrade } from "./http.js";
import { EventStreamLink } from "./links/event-stream.js";
import type { Link } from "./links/link.js";
import { PollingLink } from "./links/long-polling.js";
import { lifetimeOf, negotiate } from "./negotiate.js";
import { applyCors, isAllowedOrigin } from "./origin.js";
import { PostReader } from "./post-reader.js";
import { replyWithError, toRefusal } from "./refusals.js";
import { NO_CACHE, Refusal, refuseUpgrade, reply, UNKNOWN_CONNECTION } from "./reply.js";
import { ParsedRequest } from "./request.js";
import type { Principal, RequestInfo, Session, SessionHandler, Token } from "./session.js";
import { type ServerInfo, type SessionKind, Sessions } from "./sessions.js";
import type { TransportSettings } from "./settings.js";

/** Decides who gets in, and takes over their sessions. */
export interface EndpointOwner<P extends Principal> extends SessionKind {
  /** Runs for every request. Throws a `Refusal` to turn it away. */
  authorize(request: ParsedRequest): Promise<P>;
  negotiated(session: Session, principal: P): void;
  /** The session has its first link. */
  opened(session: Session, principal: P, requestInfo: RequestInfo): SessionHandler;
}

/** What a request's path asks for, after the hub's own. */
export type Action = "negotiate" | "refresh" | "transport";

/** Answers SignalR's HTTP requests for one path. */
export class Endpoint<P extends Principal> {
  readonly sessions: Sessions;
  readonly #owner: EndpointOwner<P>;
  readonly #server: ServerInfo;
  readonly #settings: TransportSettings;

  constructor(owner: EndpointOwner<P>, server: ServerInfo, settings: TransportSettings) {
    this.sessions = new Sessions(server, settings, owner);
    this.#owner = owner;
    this.#server = server;
    this.#settings = settings;
  }

  async handle(action: Action, http: HttpRequest, response: HttpResponse): Promise<void> {
    try {
      const request = new ParsedRequest(http);
      const token = action === "refresh" ? refreshTokenOf(request) : request.parameter("id");
      if (applyCors(http, response, this.#settings.origins, this.#server.logger)) return;
      // Made first, so that nothing comes between the user's check and the new session.
      const newToken = action === "negotiate" && (await this.sessions.newToken());
      if (!newToken && (await this.sessions.relayRequest(token, http, response))) return;
      const principal = await this.#owner.authorize(request);
      if (response.aborted) return;
      if (action !== "transport" && http.method !== "POST") throw new Refusal(405);
      if (newToken) reply(response, 200, this.#negotiate(request, principal, newToken));
      else if (action === "refresh") reply(response, 200, this.#refresh(token, principal));
      else if (http.method === "GET") this.#get(request, response, principal);
      else if (http.method === "POST") reply(response, await this.#post(this.#find(token, principal), http));
      else if (http.method === "DELETE") reply(response, this.#delete(this.#find(token, principal)));
      else throw new Refusal(405);
    } catch (thrown) {
      replyWithError(thrown, http, response, this.#server.logger);
    }
  }

  async upgrade(http: HttpRequest, upgrade: HttpUpgrade): Promise<void> {
    try {
      const request = new ParsedRequest(http);
      const token = request.parameter("id") || undefined;
      if (!isAllowedOrigin(http, this.#settings.origins)) {
        const message =
          "A WebSocket from another origin was refused. To allow it, add the origin to the origins option.";
        this.#server.logger.warn({ origin: http.headers.origin }, message);
        throw new Refusal(403, message);
      }
      if (await this.sessions.relayUpgrade(token, http, upgrade)) return;
      const principal = await this.#owner.authorize(request);
      if (token === undefined) this.#checkOffered("WebSockets");
      const session =
        token === undefined ? this.sessions.create(principal.userId) : this.#claim(token, principal, "WebSockets");
      if (session.state === "closing") throw unknownConnection();
      if (session.state !== "negotiated" && !session.handler?.resumable) throw new Refusal(409);
      const link = upgrade.accept(session, this.#settings);
      if (link && session.state === "negotiated") this.#open(session, link, principal, request);
      else if (link) session.resume(link);
      else if (token === undefined) session.destroy("lost");
    } catch (thrown) {
      refuseUpgrade(upgrade, toRefusal(thrown, http, this.#server.logger));
    }
  }

  #negotiate(request: ParsedRequest, principal: P, token: Token): Negotiation {
    return negotiate(request, principal, this.sessions, token, (session) => this.#owner.negotiated(session, principal));
  }

  #get(request: ParsedRequest, response: HttpResponse, principal: P): void {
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

  #post(session: Session, request: HttpRequest): Promise<number> {
    if (session.transport === "WebSockets") {
      throw new Refusal(405, "POST requests are not allowed for WebSocket connections.");
    }
    if (session.state === "closing") throw new Refusal(404);
    session.posts ??= new PostReader(session);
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

  #open(session: Session, link: Link, principal: P, { headers, search, http }: ParsedRequest): void {
    session.open(link);
    session.handler = this.#owner.opened(session, principal, {
      headers,
      search,
      remoteAddress: http.remoteAddress,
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
}

function unknownConnection(): Refusal {
  return new Refusal(404, UNKNOWN_CONNECTION);
}

function refreshTokenOf(request: ParsedRequest): string | undefined {
  const header = request.headers[CONNECTION_TOKEN_HEADER];
  return typeof header === "string" ? header : request.parameter("id");
}
