import { type HubError, isPublic } from "../../contract/errors.js";
import type { Codec } from "../../protocol/codec.js";
import { WIRE_VERSION } from "../../protocol/extensions.js";
import { decodeHandshakeRequest, encodeHandshake, type HandshakeResponse } from "../../protocol/handshake.js";
import { json } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { FrameReader } from "../../protocol/reader.js";
import { carriesBinary, type Link } from "../../transport/link.js";
import type { RequestInfo, Session, SessionHandler } from "../../transport/session.js";
import { SharedFrame } from "../../transport/shared-frame.js";
import { hasHooks } from "../connection/hooks.js";
import { HubConnection } from "../connection/hub-connection.js";
import type { AuthResult, Route } from "../connection/hub-path.js";
import { explainFault, HANDSHAKE_CANCELLED, HANDSHAKE_FAILED } from "../error-messages.js";
import type { UserClose } from "../routing/closed-users.js";

const CODECS: readonly Codec[] = [json, messagePack];
const STATEFUL_VERSION = 2;

const parcelOf = (response: HandshakeResponse, binary: boolean): SharedFrame =>
  SharedFrame.of(Buffer.from(encodeHandshake(response)), binary);

/** A session's handler until its handshake is done. No hub hears of a client that fails it. */
export class Greeter implements SessionHandler {
  readonly resumable = false;
  readonly #route: Route;
  readonly #session: Session;
  readonly #requestInfo: RequestInfo;
  readonly #reader: FrameReader;
  readonly #since: number;
  #auth: AuthResult;

  constructor(route: Route, session: Session, auth: AuthResult, requestInfo: RequestInfo) {
    this.#route = route;
    this.#session = session;
    this.#auth = auth;
    this.#requestInfo = requestInfo;
    this.#reader = new FrameReader(route.settings.maxMessageBytes);
    this.#since = session.clock.now;
  }

  received(data: Uint8Array): void {
    this.#reader.push(data);
    try {
      const frame = this.#reader.next(json);
      if (frame) this.#greet(frame);
    } catch (error) {
      this.violated(error as HubError);
    }
  }

  violated(error: HubError): void {
    const tooLarge = isPublic(error) && error.code === "MESSAGE_TOO_LARGE";
    this.#refuse(tooLarge ? HANDSHAKE_CANCELLED : explainFault(HANDSHAKE_FAILED, error, false));
  }

  sweep(): void {
    if (this.#session.clock.passed(this.#since, this.#route.settings.handshakeTimeoutMs))
      this.#refuse(HANDSHAKE_CANCELLED);
  }

  shutDown(): void {
    this.#refuse(HANDSHAKE_CANCELLED);
  }

  /** Hubwire's client tries again only after a handshake that was cancelled. */
  userClosed({ reason = "The server closed the connection.", allowReconnect }: UserClose): void {
    this.#refuse(allowReconnect ? HANDSHAKE_CANCELLED : reason);
  }

  renew(auth: AuthResult): boolean {
    this.#auth = auth;
    return true;
  }

  drained(): void {}
  relinked(): void {}
  ended(): void {}

  #greet(frame: Uint8Array): void {
    const session = this.#session;
    const link = session.link as Link;
    const { protocol, version, hubwire } = decodeHandshakeRequest(frame);
    const codec = CODECS.find(({ name }) => name === protocol.toLowerCase());
    if (!codec) return this.#refuse(`The protocol '${protocol}' is not supported.`);
    if (version > STATEFUL_VERSION) {
      return this.#refuse(`The server does not support version ${version} of the '${protocol}' protocol.`);
    }
    if (codec.binary && !carriesBinary(link.transport)) {
      const why = "The transport does not support 'Binary' transfer format.";
      return this.#refuse(`Cannot use the '${codec.name}' protocol on the current transport. ${why}`);
    }
    const ownClient = hubwire !== undefined;
    const wireVersion = ownClient ? Math.max(1, Math.min(hubwire, WIRE_VERSION)) : 0;
    const { maxMessageBytes, uploadBufferBytes } = this.#route.settings;
    const { disconnectTimeoutMs } = session.settings;
    const reply = {
      ...(wireVersion >= 1 && { maxMessageBytes, disconnectTimeoutMs }),
      ...(wireVersion >= 2 && {
        hubwire: wireVersion,
        uploadBufferBytes,
        connecting: hasHooks(this.#auth.hubs) || undefined,
      }),
    };
    const greeting = parcelOf(reply, codec.binary);
    const stateful = session.stateful && version === STATEFUL_VERSION && link.transport === "WebSockets";
    const terms = { codec, stateful, ownClient, wireVersion, reader: this.#reader, greeting };
    new HubConnection(this.#route, session, this.#auth, this.#requestInfo, terms).start();
  }

  #refuse(error: string): void {
    this.#route.services.logger.debug({ connectionId: this.#session.id, reason: error }, "A handshake failed.");
    this.#session.link?.send(parcelOf({ error }, false));
    this.#session.close();
  }
}
