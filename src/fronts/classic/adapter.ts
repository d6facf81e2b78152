import { closesSoFar } from "../../hub/auth/closed-users.js";
import { START_AGAIN } from "../../protocol/classic.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type {
  AdapterContext,
  ProtocolAdapter,
  RequestListener,
  ServedHub,
  UpgradeListener,
} from "../../server/protocol-adapter.js";
import type { HttpResponse } from "../../transport/http.js";
import { applyCors } from "../../transport/origin.js";
import { replyWithError, toRefusal } from "../../transport/refusals.js";
import { NO_CACHE, Refusal, refuseUpgrade, reply } from "../../transport/reply.js";
import { ParsedRequest } from "../../transport/request.js";
import type { Session } from "../../transport/session.js";
import { type SessionKind, Sessions } from "../../transport/sessions.js";
import { endUnattached } from "./client-link.js";
import { type AdapterShared, ClassicConnection, type NegotiatedHubs } from "./connection.js";
import { closePayload } from "./envelope.js";
import { formField } from "./form.js";
import type { ClassicSettings } from "./options.js";
import { scriptServer } from "./script.js";
import { type AuthByHub, ServedHubs } from "./served-hubs.js";
import { EventStreamTransport, PollTransport, type Transport, WebSocketTransport } from "./transports.js";

const UNKNOWN = `The server does not have this connection any more. ${START_AGAIN}`;
const TRANSPORTS = new Map<string, TransportName>([
  ["websockets", "WebSockets"],
  ["serversentevents", "ServerSentEvents"],
  ["longpolling", "LongPolling"],
]);
/** From this version on, a client calls `/start`. */
const STARTS = 1.4;
/** From this version on, a client can be told to stop. */
const STOPS = 2;

type Receiving = "connect" | "reconnect" | "poll";
type Handler = (request: ParsedRequest, response: HttpResponse) => unknown;

/** Answers the requests of classic clients. */
export class ClassicAdapter implements ProtocolAdapter, SessionKind {
  readonly sessions: Sessions;
  readonly requests: Record<string, RequestListener>;
  readonly upgrades = { connect: this.#upgrade("connect"), reconnect: this.#upgrade("reconnect") };
  readonly #context: AdapterContext;
  readonly #shared: AdapterShared;
  /** A session lets go of its handler when it starts to close, but a client that polls still has to fetch the rest. */
  readonly #connections = new WeakMap<Session, ClassicConnection>();

  constructor(context: AdapterContext, settings: ClassicSettings) {
    const hubs = new ServedHubs(context, settings);
    this.sessions = new Sessions(context, settings, this);
    this.#context = context;
    this.#shared = { hubs, settings, logger: context.logger };
    const serveScript = scriptServer(hubs, settings.publicPath);
    const script = this.#listener(["GET", "HEAD"], ({ http }, response) => serveScript(http, response));
    const receiving = (action: Receiving): RequestListener =>
      this.#listener(["GET", "POST"], (request, response) => this.#receiveOverHttp(action, request, response));
    this.requests = {
      negotiate: this.#listener(["GET", "POST"], async (request, response) =>
        reply(response, 200, await this.#negotiate(request)),
      ),
      connect: receiving("connect"),
      reconnect: receiving("reconnect"),
      poll: receiving("poll"),
      start: this.#listener(["GET", "POST"], (request, response) => this.#start(request, response)),
      send: this.#listener(["POST"], (request, response) => this.#send(request, response)),
      abort: this.#listener(["POST"], async (request, response) => {
        (await this.#claim(request))?.abort();
        reply(response, 200);
      }),
      ping: this.#listener(["GET", "POST"], async (request, response) => {
        if (tokenOf(request)) await this.#claim(request);
        reply(response, 200, { Response: "pong" });
      }),
      ...(settings.proxyScript && { hubs: script, js: script }),
    };
  }

  name(): string {
    return `classic:${this.#shared.hubs.all.map(({ hub }) => hub.name).join()}`;
  }

  detailsOf(session: Session): NegotiatedHubs | undefined {
    return this.#connections.get(session)?.negotiated;
  }

  adopted(session: Session, details: unknown): void {
    const { listed, users } = details as NegotiatedHubs;
    const find = (name: string): ServedHub => this.#shared.hubs.find(name) as ServedHub;
    const auths: AuthByHub = new Map();
    // Only the user's id counts here, since the request that has come replaces the rest before it does anything.
    const unchecked = { user: undefined, expiresAt: undefined, onRefused: undefined, began: closesSoFar() };
    for (const { hub, userId } of users) auths.set(find(hub), { ...unchecked, userId, hubs: [find(hub).hub] });
    this.#serve(session, listed.map(find), auths);
  }

  #serve(session: Session, listed: readonly ServedHub[], auths: AuthByHub): void {
    const connection = new ClassicConnection(this.#shared, session, listed, auths);
    session.handler = connection;
    this.#connections.set(session, connection);
  }

  #listener(methods: readonly string[], handler: Handler): RequestListener {
    return async (http, response) => {
      const { hubs, logger } = this.#shared;
      try {
        const request = new ParsedRequest(http);
        if (applyCors(http, response, hubs.origins, logger)) return;
        if (await this.sessions.relayRequest(tokenOf(request), http, response)) return;
        response.setHeader("Cache-Control", NO_CACHE["Cache-Control"]);
        response.setHeader("X-Content-Type-Options", "nosniff");
        if (request.parameter("callback"))
          throw new Refusal(
            403,
            "JSONP is not served. Add the page's origin to the origins option, and turn jsonp off.",
          );
        if (!methods.includes(http.method)) throw new Refusal(405, `Use ${methods[0]}.`);
        await handler(request, response);
      } catch (thrown) {
        replyWithError(thrown, http, response, logger);
      }
    };
  }

  #upgrade(action: Receiving): UpgradeListener {
    return async (http, upgrade) => {
      try {
        const request = new ParsedRequest(http);
        if (await this.sessions.relayUpgrade(tokenOf(request), http, upgrade)) return;
        await this.#receive(action, request, "WebSockets", () =>
          WebSocketTransport.open((listener) => upgrade.accept(listener, this.#shared.settings)),
        );
      } catch (thrown) {
        refuseUpgrade(upgrade, toRefusal(thrown, http, this.#context.logger));
      }
    };
  }

  async #negotiate(request: ParsedRequest): Promise<object> {
    const { hubs, settings } = this.#shared;
    if (request.parameter("negotiateversion") !== undefined)
      throw new Refusal(400, "This path is for classic SignalR clients. Connect to the path where the hub is mapped.");
    const { origin } = request.headers;
    // Only a page of another origin names it in a GET. It sends no preflight, so nothing else would report this.
    if (origin !== undefined && request.http.method === "GET" && !hubs.origins(origin))
      this.#context.logger.warn({ origin }, "A page of another origin cannot connect. Add it to the origins option.");
    const listed = hubs.listedIn(request);
    const token = await this.sessions.newToken();
    const auths = await hubs.authorizeNew(listed, request);
    for (const { path } of auths.keys()) {
      const { sessions } = path.endpoint;
      sessions.checkRoom(sessions.pending + this.sessions.pending);
    }
    const session = this.sessions.create(undefined, { token });
    this.#serve(session, listed, auths);
    const seconds = (ms: number): number => Math.min(ms, 2 ** 30) / 1000;
    return {
      Url: settings.publicPath,
      ConnectionToken: session.token,
      ConnectionId: session.id,
      KeepAliveTimeout: seconds(2 * settings.keepAliveMs),
      DisconnectTimeout: seconds(settings.disconnectTimeoutMs),
      ConnectionTimeout: seconds(settings.pollTimeoutMs),
      TryWebSockets: [...auths.keys()].every((served) => served.path.settings.transports.includes("WebSockets")),
      ProtocolVersion: versionOf(request).toFixed(1),
      TransportConnectTimeout: 5,
      LongPollDelay: 0,
    };
  }

  #receiveOverHttp(action: Receiving, request: ParsedRequest, response: HttpResponse): Promise<void> {
    const transport = TRANSPORTS.get(request.parameter("transport")?.toLowerCase() ?? "");
    if (!transport)
      throw new Refusal(
        400,
        "The transport must be webSockets, serverSentEvents or longPolling. foreverFrame is not served.",
      );
    if (transport === "WebSockets")
      throw new Refusal(
        400,
        "This is not a WebSocket request. A proxy has to pass on the Upgrade and Connection headers.",
      );
    const Kind = transport === "LongPolling" ? PollTransport : EventStreamTransport;
    return this.#receive(action, request, transport, () => (response.aborted ? undefined : new Kind(response)));
  }

  async #receive(
    action: Receiving,
    request: ParsedRequest,
    transport: TransportName,
    open: () => Transport | undefined,
  ) {
    // The body of a request for no connection may have gone to a server that had died.
    const cursor = action === "connect" || !this.#find(request) ? undefined : await cursorOf(request);
    const connection = await this.#claim(request, transport);
    // A client retries after any HTTP status, so it is sent a message that stops it. One too old for that gets a 404.
    if (!connection && (action === "connect" || versionOf(request) < STOPS)) throw new Refusal(404, UNKNOWN);
    const opened = open();
    if (!opened) return;
    if (!connection?.attach(opened, request, cursor, action === "reconnect")) {
      opened.send(closePayload(connection?.reason ?? UNKNOWN));
      endUnattached(opened, this.#shared.settings.closeTimeoutMs);
    } else if (action === "connect" && versionOf(request) < STARTS) void connection.start();
  }

  async #start(request: ParsedRequest, response: HttpResponse): Promise<void> {
    const connection = await this.#claim(request);
    if (!connection) throw new Refusal(404, UNKNOWN);
    await connection.start();
    if (connection.reason) throw new Refusal(403, connection.reason);
    reply(response, 200, { Response: "started" });
  }

  async #send(request: ParsedRequest, response: HttpResponse): Promise<void> {
    const connection = await this.#claim(request);
    if (!connection || connection.reason) throw new Refusal(404, connection?.reason ?? UNKNOWN);
    const data = await formField(request.http, "data", this.#shared.hubs.maxMessageBytes);
    if (data === undefined) throw new Refusal(400, "The message goes in the form field 'data'.");
    await connection.post(Buffer.from(data), request);
    reply(response, 200);
  }

  #find(request: ParsedRequest): ClassicConnection | undefined {
    const token = tokenOf(request);
    if (!token) throw new Refusal(400, "connectionToken is missing. Get one from /negotiate.");
    const session = this.sessions.get(token);
    return session && this.#connections.get(session);
  }

  /** The connection that a request is for, if it is known. Throws if the request is not from its user. */
  async #claim(request: ParsedRequest, transport?: TransportName): Promise<ClassicConnection | undefined> {
    await this.#find(request)?.authorize(request, transport);
    return this.#find(request);
  }
}

function tokenOf(request: ParsedRequest): string | undefined {
  return request.parameter("connectiontoken");
}

function versionOf(request: ParsedRequest): number {
  return Math.min(2, Math.max(1.2, Number(request.parameter("clientprotocol")) || 0));
}

/** The request's cursor: 0 if it has none, and NaN, which matches no envelope, if it is not a number. */
async function cursorOf(request: ParsedRequest): Promise<number> {
  const inQuery = request.parameter("messageid");
  const posted = inQuery === undefined && request.http.method === "POST";
  return Number((posted ? await formField(request.http, "messageId", 0) : inQuery) ?? 0);
}
