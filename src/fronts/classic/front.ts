import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { ignoreError, WebSocketAcceptor } from "../../adapters/node/websocket.js";
import { START_AGAIN } from "../../protocol/classic.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { Answer, Front } from "../../server/path-table.js";
import type { Lobby } from "../../server/protocol-adapter.js";
import { otherOwner, toRefusal } from "../../transport/endpoint.js";
import { applyCors } from "../../transport/origin.js";
import { NO_CACHE, Refusal, refuseUpgrade, reply } from "../../transport/reply.js";
import { ParsedRequest } from "../../transport/request.js";
import type { Session } from "../../transport/session.js";
import { Sessions } from "../../transport/sessions.js";
import { turnLimiter } from "../../util/turn-limiter.js";
import { Catalog } from "./catalog.js";
import { ClassicConnection, type Commons } from "./connection.js";
import { farewell } from "./envelope.js";
import { formField } from "./form.js";
import { dismiss } from "./line.js";
import type { ClassicSettings } from "./options.js";
import { EventPipe, type Pipe, PollPipe, SocketPipe } from "./pipes.js";
import { scriptServer } from "./script.js";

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
type Handler = (request: ParsedRequest, response: ServerResponse) => unknown;

/** Answers the requests of classic clients. */
export class ClassicFront implements Front {
  readonly sessions: Sessions;
  readonly answers: Record<string, Answer>;
  readonly upgrades = { connect: this.#upgrade("connect"), reconnect: this.#upgrade("reconnect") };
  readonly #lobby: Lobby;
  readonly #commons: Commons;
  readonly #webSockets: WebSocketAcceptor;
  /** A session lets go of its peer when it starts to close, but a client that polls still has to fetch the rest. */
  readonly #connections = new WeakMap<Session, ClassicConnection>();

  constructor(lobby: Lobby, settings: ClassicSettings) {
    const catalog = new Catalog(lobby, settings);
    this.sessions = new Sessions(lobby.id, settings);
    this.#lobby = lobby;
    this.#commons = { catalog, settings, logger: lobby.logger };
    this.#webSockets = new WebSocketAcceptor(settings);
    const serveScript = scriptServer(catalog, settings.publicPath);
    const script = this.#answer(["GET", "HEAD"], ({ raw }, response) => serveScript(raw, response));
    const receiving = (action: Receiving): Answer =>
      this.#answer(["GET", "POST"], (request, response) => this.#receiveOverHttp(action, request, response));
    this.answers = {
      negotiate: this.#answer(["GET", "POST"], async (request, response) =>
        reply(response, 200, await this.#negotiate(request)),
      ),
      connect: receiving("connect"),
      reconnect: receiving("reconnect"),
      poll: receiving("poll"),
      start: this.#answer(["GET", "POST"], (request, response) => this.#start(request, response)),
      send: this.#answer(["POST"], (request, response) => this.#send(request, response)),
      abort: this.#answer(["POST"], async (request, response) => {
        (await this.#claim(request))?.abort();
        reply(response, 200);
      }),
      ping: this.#answer(["GET", "POST"], async (request, response) => {
        if (tokenOf(request)) await this.#claim(request);
        reply(response, 200, { Response: "pong" });
      }),
      ...(settings.proxyScript && { hubs: script, js: script }),
    };
  }

  #answer(methods: readonly string[], handler: Handler): Answer {
    return async (raw, response) => {
      const { catalog, logger } = this.#commons;
      try {
        const request = new ParsedRequest(raw);
        const owner = otherOwner(this.#lobby, tokenOf(request));
        if (owner) return this.#lobby.relay?.request(owner, raw, response);
        if (applyCors(raw, response, catalog.origins, logger)) return;
        response.setHeader("Cache-Control", NO_CACHE["Cache-Control"]).setHeader("X-Content-Type-Options", "nosniff");
        if (request.parameter("callback"))
          throw new Refusal(
            403,
            "JSONP is not served. Add the page's origin to the origins option, and turn jsonp off.",
          );
        if (!methods.includes(raw.method ?? "")) throw new Refusal(405, `Use ${methods[0]}.`);
        await handler(request, response);
      } catch (thrown) {
        const { status, body } = toRefusal(thrown, raw, logger);
        reply(response, status, body);
      }
    };
  }

  #upgrade(action: Receiving): Front["upgrades"][string] {
    const accept = async (raw: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> => {
      try {
        const request = new ParsedRequest(raw);
        const owner = otherOwner(this.#lobby, tokenOf(request));
        if (owner) return this.#lobby.relay?.upgrade(owner, raw, socket, head);
        await this.#receive(action, request, "WebSockets", () =>
          SocketPipe.open((listener) => this.#webSockets.accept(raw, socket, head, listener)),
        );
      } catch (thrown) {
        refuseUpgrade(socket, toRefusal(thrown, raw, this.#lobby.logger));
      }
    };
    return (raw, socket, head) => {
      socket.on("error", ignoreError);
      turnLimiter.run(() => void accept(raw, socket, head));
    };
  }

  async #negotiate(request: ParsedRequest): Promise<object> {
    const { catalog, settings } = this.#commons;
    if (request.parameter("negotiateversion") !== undefined)
      throw new Refusal(400, "This path is for classic SignalR clients. Connect to the path where the hub is mapped.");
    const { origin } = request.headers;
    // Only a page of another origin names it in a GET. It sends no preflight, so nothing else would report this.
    if (origin !== undefined && request.raw.method === "GET" && !catalog.origins(origin))
      this.#lobby.logger.warn({ origin }, "A page of another origin cannot connect. Add it to the origins option.");
    const listed = catalog.listedIn(request);
    const passes = await catalog.welcome(listed, request);
    for (const doorway of passes.keys()) doorway.checkRoom(this.sessions.pending);
    const session = this.sessions.create(undefined);
    const connection = new ClassicConnection(this.#commons, session, listed, passes);
    session.handler = connection;
    this.#connections.set(session, connection);
    const seconds = (ms: number): number => Math.min(ms, 2 ** 30) / 1000;
    return {
      Url: settings.publicPath,
      ConnectionToken: session.token,
      ConnectionId: session.id,
      KeepAliveTimeout: seconds(2 * settings.keepAliveMs),
      DisconnectTimeout: seconds(settings.disconnectTimeoutMs),
      ConnectionTimeout: seconds(settings.pollTimeoutMs),
      TryWebSockets: [...passes.keys()].every((doorway) => doorway.settings.transports.includes("WebSockets")),
      ProtocolVersion: versionOf(request).toFixed(1),
      TransportConnectTimeout: 5,
      LongPollDelay: 0,
    };
  }

  #receiveOverHttp(action: Receiving, request: ParsedRequest, response: ServerResponse): Promise<void> {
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
    const Kind = transport === "LongPolling" ? PollPipe : EventPipe;
    return this.#receive(action, request, transport, () => (response.destroyed ? undefined : new Kind(response)));
  }

  async #receive(action: Receiving, request: ParsedRequest, transport: TransportName, open: () => Pipe | undefined) {
    const cursor = action === "connect" ? undefined : await cursorOf(request);
    const connection = await this.#claim(request, transport);
    // No status stops a client, so one that can be told is. An older one is refused until it gives up.
    if (!connection && (action === "connect" || versionOf(request) < STOPS)) throw new Refusal(404, UNKNOWN);
    const pipe = open();
    if (!pipe) return;
    if (!connection?.attach(pipe, request, cursor, action === "reconnect")) {
      pipe.send(farewell(connection?.reason ?? UNKNOWN));
      dismiss(pipe, this.#commons.settings.closeTimeoutMs);
    } else if (action === "connect" && versionOf(request) < STARTS) void connection.start();
  }

  async #start(request: ParsedRequest, response: ServerResponse): Promise<void> {
    const connection = await this.#claim(request);
    if (!connection) throw new Refusal(404, UNKNOWN);
    await connection.start();
    if (connection.reason) throw new Refusal(403, connection.reason);
    reply(response, 200, { Response: "started" });
  }

  async #send(request: ParsedRequest, response: ServerResponse): Promise<void> {
    const connection = await this.#claim(request);
    if (!connection || connection.reason) throw new Refusal(404, connection?.reason ?? UNKNOWN);
    const data = await formField(request.raw, "data", this.#commons.catalog.maxMessageBytes);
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
    await this.#find(request)?.admit(request, transport);
    return this.#find(request);
  }
}

function tokenOf(request: ParsedRequest): string | undefined {
  return request.parameter("connectiontoken");
}

function versionOf(request: ParsedRequest): number {
  return Math.min(2, Math.max(1.2, Number(request.parameter("clientprotocol")) || 0));
}

/** A client that names none has had no message. One that is not a number matches nothing. */
async function cursorOf(request: ParsedRequest): Promise<number> {
  const inQuery = request.parameter("messageid");
  const posted = inQuery === undefined && request.raw.method === "POST";
  return Number((posted ? await formField(request.raw, "messageId", 0) : inQuery) ?? 0);
}
