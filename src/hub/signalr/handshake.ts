import { type HubError, isPublic } from "../../contract/errors.js";
import type { Codec } from "../../protocol/codec.js";
import { WIRE_VERSION } from "../../protocol/extensions.js";
import { decodeHandshakeRequest, encodeHandshake, type HandshakeResponse } from "../../protocol/handshake.js";
import { json } from "../../protocol/json.js";
import { messagePack } from "../../protocol/messagepack.js";
import { FrameReader } from "../../protocol/reader.js";
import { carriesBinary, type Link } from "../../transport/links/link.js";
import { SharedFrame } from "../../transport/links/shared-frame.js";
import type { RequestInfo, Session, SessionHandler } from "../../transport/session.js";
import { encodeUtf8 } from "../../util/bytes.js";
import { hasConnectedHook } from "../connection/hooks.js";
import type { PathInfo } from "../connection/hub-connection.js";
import { explainFault, HANDSHAKE_CANCELLED, HANDSHAKE_FAILED } from "../error-messages.js";
import { type HubAuth, onUserClosed } from "../mounted-hub.js";
import { SignalRConnection } from "./signalr-connection.js";

const CODECS: readonly Codec[] = [json, messagePack];
const STATEFUL_VERSION = 2;

const frameOf = (response: HandshakeResponse, binary: boolean): SharedFrame =>
  SharedFrame.of(encodeUtf8(encodeHandshake(response)), binary);

/** Reads a session's handshake, and then hands it to a `SignalRConnection`. No hub hears of a client that fails it. */
export class Handshake implements SessionHandler {
  readonly resumable = false;
  readonly #path: PathInfo;
  readonly #session: Session;
  readonly #info: RequestInfo;
  readonly #reader: FrameReader;
  readonly #since: number;
  #auth: HubAuth;

  constructor(path: PathInfo, session: Session, auth: HubAuth, info: RequestInfo) {
    this.#path = path;
    this.#session = session;
    this.#auth = auth;
    this.#info = info;
    this.#reader = new FrameReader(path.settings.maxMessageBytes);
    this.#since = session.clock.now;
    // If the client may reconnect, say that the handshake was cancelled: Hubwire's client retries only after that
    // error.
    session.replaceCleanup(
      onUserClosed([auth], ({ reason = "The server closed the connection.", allowReconnect }) =>
        this.#refuse(allowReconnect ? HANDSHAKE_CANCELLED : reason),
      ),
    );
  }

  received(data: Uint8Array): void {
    this.#reader.push(data);
    try {
      const frame = this.#reader.next(json);
      if (frame) this.#accept(frame);
    } catch (error) {
      this.violated(error as HubError);
    }
  }

  violated(error: HubError): void {
    const tooLarge = isPublic(error) && error.code === "MESSAGE_TOO_LARGE";
    this.#refuse(tooLarge ? HANDSHAKE_CANCELLED : explainFault(HANDSHAKE_FAILED, error, false));
  }

  sweep(): void {
    if (this.#session.clock.passed(this.#since, this.#path.settings.handshakeTimeoutMs))
      this.#refuse(HANDSHAKE_CANCELLED);
  }

  shutDown(): void {
    this.#refuse(HANDSHAKE_CANCELLED);
  }

  renew(auth: HubAuth): boolean {
    this.#auth = auth;
    return true;
  }

  #accept(frame: Uint8Array): void {
    const session = this.#session;
    const { transport } = session.link as Link;
    const { protocol, version, hubwire } = decodeHandshakeRequest(frame);
    const codec = CODECS.find(({ name }) => name === protocol.toLowerCase());
    if (!codec) return this.#refuse(`The protocol '${protocol}' is not supported.`);
    if (version > STATEFUL_VERSION) {
      return this.#refuse(`The server does not support version ${version} of the '${protocol}' protocol.`);
    }
    if (codec.binary && !carriesBinary(transport)) {
      const why = "The transport does not support 'Binary' transfer format.";
      return this.#refuse(`Cannot use the '${codec.name}' protocol on the current transport. ${why}`);
    }
    const wireVersion = hubwire === undefined ? 0 : hubwire >= WIRE_VERSION ? WIRE_VERSION : 1;
    const reply = frameOf(this.#reply(wireVersion), codec.binary);
    const resumable = session.stateful && version === STATEFUL_VERSION && transport === "WebSockets";
    const client = { session, auth: this.#auth, info: this.#info, resumable };
    new SignalRConnection(this.#path, client, { codec, wireVersion, reply, reader: this.#reader }).start();
  }

  #reply(wireVersion: number): HandshakeResponse {
    const { maxMessageBytes, uploadBufferBytes } = this.#path.settings;
    const { disconnectTimeoutMs } = this.#session.settings;
    const connecting = this.#auth.hubs.some(hasConnectedHook) || undefined;
    return {
      ...(wireVersion >= 1 && { maxMessageBytes, disconnectTimeoutMs }),
      ...(wireVersion >= 2 && { hubwire: wireVersion, uploadBufferBytes, connecting }),
    };
  }

  #refuse(error: string): void {
    this.#path.services.logger.debug({ connectionId: this.#session.id, reason: error }, "A handshake failed.");
    (this.#session.link as Link | undefined)?.send(frameOf({ error }, false));
    this.#session.close();
  }
}
