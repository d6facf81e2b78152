import type { IncomingMessage } from "../../adapters/node/public-types.js";
import type { BackplaneHost } from "../../hub/routing/router.js";
import type { HttpHandler, HttpRequest, HttpResponse, HttpUpgrade, RequestDescription } from "../../transport/http.js";
import { Refusal, refuseUpgrade, reply, UNKNOWN_CONNECTION } from "../../transport/reply.js";
import type { Session } from "../../transport/session.js";
import type { Relay, Sessions } from "../../transport/sessions.js";
import { decodeUtf8, encodeUtf8 } from "../../util/bytes.js";
import { type LiveServers, NO_HUB } from "../live-servers.js";
import type { BatchPublisher } from "../messages/batch-publisher.js";
import type { Bodies } from "../messages/envelope.js";
import type { ClusterServices } from "../services.js";
import { Directory } from "./directory.js";
import { decrypt, encrypt, hashOfToken, type KeyPair, makeKeyPair } from "./encryption.js";
import { type EntryListener, forwardRequest, forwardUpgrade } from "./entry.js";
import { type LegacyRelay, Tunnels, UNREACHABLE } from "./legacy/tunnels.js";
import type { RelayedRequest, RelayHead } from "./messages.js";
import { RelayedResponse, relayedUpgrade } from "./owner.js";
import { Peer } from "./peer.js";
import type { RelayStream } from "./stream.js";

/** @internal What a server starts its backplane with. */
export interface RelayHost extends BackplaneHost, HttpHandler {
  /** What `authenticate` gets as `raw` for a request that came to another server. */
  rawRequest(description: RequestDescription): IncomingMessage;
  /** Absent where the runtime cannot serve HTTP on a tunnel. */
  createLegacyRelay?(tunnels: Tunnels): LegacyRelay;
}

const NO_BYTES = new Uint8Array();

/** Adopts the sessions whose first request comes here, and carries the requests for all others to their servers. */
export class ClusterRelay implements Relay {
  readonly #host: RelayHost;
  readonly #services: ClusterServices;
  readonly #publisher: BatchPublisher;
  readonly #servers: LiveServers;
  readonly #directory: Directory;
  readonly #maxStreams: number;
  readonly #peers = new Map<string, Peer>();
  /** The streams of which this server is the entry, each with whether it would stay open. */
  readonly #forwarded = new Map<RelayStream, boolean>();
  readonly #tunnels: Tunnels | undefined;
  readonly #legacy: LegacyRelay | undefined;
  #keyPair: Promise<KeyPair> | undefined;
  #lastStream = 0;
  #state: "serving" | "draining" | "finishing" | "closed" = "serving";
  #onIdle: (() => void) | undefined;

  constructor(
    host: RelayHost,
    { services, publisher }: { services: ClusterServices; publisher: BatchPublisher },
    servers: LiveServers,
    maxStreams = 20_000,
  ) {
    this.#host = host;
    this.#services = services;
    this.#publisher = publisher;
    this.#servers = servers;
    this.#directory = new Directory(services, servers);
    this.#maxStreams = maxStreams;
    if (services.broker.legacy && host.createLegacyRelay) {
      this.#tunnels = new Tunnels(services, servers, maxStreams);
      this.#legacy = host.createLegacyRelay(this.#tunnels);
    }
    servers.serve = async (request, sender) =>
      request.type === "claim" ? this.#directory.serve(request, sender) : [encodeUtf8((await this.#keys()).publicKey)];
    servers.watch({
      servers: () => this.#peers.keys(),
      gone: (server) => this.#peers.get(server)?.giveUp(),
    });
    services.onGap((sender) => sender && this.#peerOf(sender).reset(false));
  }

  async hashOf(token: string): Promise<string> {
    // Another server may be asked for this token as soon as the client has it.
    await this.#servers.reachable;
    return hashOfToken(token);
  }

  changed(hash: string, session: Session, exists: boolean): void {
    this.#directory.change(hash, session, exists);
  }

  async request(sessions: Sessions, token: string, request: HttpRequest, response: HttpResponse): Promise<boolean> {
    const way = await this.#prepare(sessions, token, request, false);
    if (!way || response.aborted) return way !== undefined;
    if (typeof way === "string") this.#legacy?.request(way, request, response);
    return (
      typeof way === "string" ||
      this.#forward(way, (stream, listener) => forwardRequest(stream, request, response, listener))
    );
  }

  async upgrade(sessions: Sessions, token: string, request: HttpRequest, upgrade: HttpUpgrade): Promise<boolean> {
    const way = await this.#prepare(sessions, token, request, true);
    if (!way) return false;
    if (typeof way === "string") this.#legacy?.upgrade(way, request, upgrade);
    return (
      typeof way === "string" ||
      this.#forward(way, (stream, listener) => forwardUpgrade(stream, upgrade, sessions.settings, listener))
    );
  }

  drain(): void {
    this.#state = "draining";
    for (const [stream, staysOpen] of this.#forwarded) if (staysOpen) stream.send({ op: "leaving" });
  }

  finish(): Promise<void> {
    this.#state = "finishing";
    for (const [stream, staysOpen] of this.#forwarded) if (!staysOpen) stream.send({ op: "leaving" });
    return this.#forwarded.size === 0 ? Promise.resolve() : new Promise((resolve) => (this.#onIdle = resolve));
  }

  receive(event: RelayHead, [body = NO_BYTES]: Bodies, sender: string): void {
    const peer = this.#peerOf(sender);
    if (event.op !== "open") return peer.receive(event, body);
    const full = this.#refuseIfFull();
    const stream = peer.add(event.stream);
    if (full || this.#state === "closed") return stream.close("lost");
    peer.key ??= this.#keys().then((own) => own.sharedWith(event.publicKey));
    this.#accept(
      stream,
      peer.key.then((key) => decrypt(key, body)),
    ).catch((err: unknown) => {
      this.#services.warn({ err }, "A relayed request could not be handled.");
      stream.close("lost");
    });
  }

  /** Called every second. */
  sweep(): void {
    this.#directory.sweep();
    for (const [server, peer] of this.#peers) {
      if (peer.gone) this.#peers.delete(server);
      else if (this.#services.isLongOutage && peer.streams.size > 0) peer.reset(false);
      else peer.trim();
    }
  }

  close(): Promise<void> {
    this.#state = "closed";
    this.#tunnels?.close();
    for (const peer of this.#peers.values()) peer.reset(true);
    return this.#directory.close();
  }

  /** Gives what opens a stream, or the id of a server of version 0.1.0, or nothing if no other server has the session. */
  async #prepare(
    sessions: Sessions,
    token: string,
    request: HttpRequest,
    upgrade: boolean,
  ): Promise<Opening | string | undefined> {
    const full = this.#refuseIfFull();
    if (full) throw full;
    if (this.#state === "closed" || this.#services.isLongOutage) throw UNREACHABLE;
    try {
      const owner = await this.#directory.find(sessions, token);
      if (!owner) return undefined;
      if (!this.#peers.get(owner)?.key || this.#peers.get(owner)?.gone) {
        if (this.#directory.isLegacy(owner)) return this.#legacy && owner;
        await this.#servers.untilConnected();
        const [publicKey] = (await this.#servers.ask(owner, { type: "ping", hub: NO_HUB })) ?? [];
        if (!publicKey) return undefined;
        this.#peerOf(owner).key ??= this.#keys().then((own) => own.sharedWith(decodeUtf8(publicKey)));
      }
      const peer = this.#peerOf(owner);
      const { method, url, headers, remoteAddress, secure, parsedBody } = request;
      const relayed: RelayedRequest = { upgrade, method, url, headers, remoteAddress, secure, parsedBody };
      const body = await encrypt(await (peer.key as NonNullable<Peer["key"]>), JSON.stringify(relayed));
      return { peer, body, publicKey: (await this.#keys()).publicKey };
    } catch (err) {
      if (err instanceof Refusal) throw err;
      this.#services.host.logger.debug({ err }, "The server that holds a connection could not be reached.");
      throw UNREACHABLE;
    }
  }

  /** Resolves with false if the owner turns out to be gone before the client has had an answer. */
  #forward(
    { peer, body, publicKey }: Opening,
    serve: (stream: RelayStream, listener: EntryListener) => void,
  ): Promise<boolean> {
    return new Promise((resolve, reject) => {
      if (peer.gone) return resolve(false);
      if (this.#state === "closed") return reject(UNREACHABLE);
      const stream = peer.add(`${this.#host.id}${++this.#lastStream}`);
      this.#forwarded.set(stream, false);
      stream.send({ op: "open", publicKey }, body);
      if (this.#state === "finishing") stream.send({ op: "leaving" });
      serve(stream, {
        staysOpen: () => {
          this.#forwarded.set(stream, true);
          if (this.#state !== "serving") stream.send({ op: "leaving" });
        },
        finished: (answered) => {
          this.#forwarded.delete(stream);
          if (answered || peer.gone) resolve(answered);
          else reject(UNREACHABLE);
          if (this.#forwarded.size === 0) this.#onIdle?.();
        },
      });
    });
  }

  async #accept(stream: RelayStream, decrypted: Promise<string>): Promise<void> {
    const response = new RelayedResponse(stream);
    const relayed = JSON.parse(await decrypted) as RelayedRequest;
    const request = response.request(relayed, this.#host.rawRequest(relayed));
    const upgrade = relayed.upgrade && relayedUpgrade(stream);
    if (upgrade ? this.#host.upgrade(request, upgrade) : this.#host.handle(request, response)) return;
    if (upgrade) refuseUpgrade(upgrade, new Refusal(404, UNKNOWN_CONNECTION));
    else reply(response, 404, UNKNOWN_CONNECTION);
  }

  #keys(): Promise<KeyPair> {
    this.#keyPair ??= makeKeyPair();
    return this.#keyPair;
  }

  /** One that was thought gone starts afresh, since it was only cut off. */
  #peerOf(server: string): Peer {
    const known = this.#peers.get(server);
    const peer = known && !known.gone ? known : new Peer(server, this.#publisher);
    this.#peers.set(server, peer);
    return peer;
  }

  #refuseIfFull(): Refusal | undefined {
    let streams = this.#directory.searching;
    for (const peer of this.#peers.values()) streams += peer.streams.size;
    if (streams < this.#maxStreams) return undefined;
    const message = `The limit of ${this.#maxStreams} relayed requests is reached. Add servers, or use sticky sessions.`;
    this.#services.warn({}, message);
    return new Refusal(503, message);
  }
}

interface Opening {
  readonly peer: Peer;
  readonly body: Uint8Array;
  readonly publicKey: string;
}
