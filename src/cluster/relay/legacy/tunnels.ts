import type { HttpRequest, HttpResponse, HttpUpgrade } from "../../../transport/http.js";
import { Refusal, UNKNOWN_CONNECTION } from "../../../transport/reply.js";
import { decodeUtf8, encodeUtf8, randomId } from "../../../util/bytes.js";
import { unref } from "../../../util/timer.js";
import type { BrokerSubscription } from "../../broker.js";
import { type LiveServers, NO_HUB } from "../../live-servers.js";
import type { ClusterServices } from "../../services.js";
import { decodeFrame, OPEN } from "./frame.js";
import { Tunnel } from "./tunnel.js";

/** Carries a request to a server of version 0.1.0, as plain HTTP in a tunnel. */
export interface LegacyRelay {
  request(owner: string, request: HttpRequest, response: HttpResponse): void;
  upgrade(owner: string, request: HttpRequest, upgrade: HttpUpgrade): void;
}

export const UNKNOWN = new Refusal(404, UNKNOWN_CONNECTION);
export const UNREACHABLE = new Refusal(503, "The server that holds this connection cannot be reached. Try later.");

const PING_EVERY_MS = 5000;

/** The tunnels in which requests travel to servers of version 0.1.0, and come from them. */
export class Tunnels {
  /** Takes a tunnel that another server has opened, with its description of the request. */
  accept: (tunnel: Tunnel, request: object) => void = (tunnel) => tunnel.close();
  readonly #services: ClusterServices;
  readonly #servers: LiveServers;
  readonly #maxTunnels: number;
  readonly #tunnels = new Map<string, Tunnel>();
  readonly #subscription: BrokerSubscription;
  /** A server may be asked before it has first reached the broker, and an answer needs the subscription. */
  readonly #started: Promise<void>;
  readonly #pings: ReturnType<typeof setInterval>;
  #opening = 0;
  #closed = false;

  constructor(services: ClusterServices, servers: LiveServers, maxTunnels: number) {
    this.#services = services;
    this.#servers = servers;
    this.#maxTunnels = maxTunnels;
    this.#subscription = services.broker.subscribe(channelOf(services.host.id), (data) => this.#receive(data));
    this.#started = this.#subscription.ready.then(
      () => services.starting,
      () => {},
    );
    this.#pings = unref(
      setInterval(() => {
        for (const tunnel of this.#tunnels.values()) tunnel.ping();
      }, PING_EVERY_MS),
    );
    services.onLost(() => this.#closeAll());
    servers.watch({
      servers: () => [...this.#tunnels.values()].map(({ peer }) => peer),
      gone: (server) => this.#closeThoseOf(server),
    });
  }

  /**
   * Resolves once a tunnel to the server can be opened, or with why it cannot. The server must answer first, since an
   * opening cannot be sent twice, and nothing says whether one has arrived.
   */
  async reach(server: string): Promise<Refusal | undefined> {
    await this.#started;
    if (this.#closed || !this.#services.connected) return UNREACHABLE;
    const full = this.#refuseIfFull();
    if (full) return full;
    this.#opening++;
    try {
      if (!(await this.#servers.ask(server, { type: "ping", hub: NO_HUB }))) return UNKNOWN;
      return this.#closed ? UNREACHABLE : undefined;
    } catch {
      return UNREACHABLE;
    } finally {
      this.#opening--;
    }
  }

  /** To be called as soon as `reach` has resolved. */
  open(server: string, request: object): Tunnel {
    const tunnel = this.#add(randomId(), server);
    tunnel.send(OPEN, encodeUtf8(JSON.stringify({ from: this.#services.host.id, ...request })));
    return tunnel;
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#pings);
    this.#closeAll();
    this.#subscription.stop();
  }

  #receive(data: Uint8Array): void {
    try {
      const frame = decodeFrame(data);
      if (frame.kind !== OPEN || this.#tunnels.has(frame.tunnel))
        return this.#tunnels.get(frame.tunnel)?.receive(frame);
      const request = JSON.parse(decodeUtf8(frame.body)) as { from: string };
      const full = this.#refuseIfFull();
      const tunnel = this.#add(frame.tunnel, request.from);
      tunnel.receive(frame);
      if (full) tunnel.close();
      else this.accept(tunnel, request);
    } catch (err) {
      this.#services.warn({ err }, "A part of a relayed request could not be handled.");
    }
  }

  #add(id: string, peer: string): Tunnel {
    const publish = (data: Uint8Array): Promise<void> => this.#services.broker.publish(channelOf(peer), data);
    const tunnel = new Tunnel(id, peer, publish, () => this.#tunnels.delete(id));
    this.#tunnels.set(id, tunnel);
    return tunnel;
  }

  #refuseIfFull(): Refusal | undefined {
    if (this.#tunnels.size + this.#opening < this.#maxTunnels) return undefined;
    const message = `The limit of ${this.#maxTunnels} relayed requests is reached. Add servers, or use sticky sessions.`;
    this.#services.warn({}, message);
    return new Refusal(503, message);
  }

  #closeThoseOf(server: string): void {
    for (const tunnel of this.#tunnels.values()) {
      if (tunnel.peer !== server) continue;
      tunnel.peerIsGone = true;
      tunnel.close();
    }
  }

  #closeAll(): void {
    for (const tunnel of this.#tunnels.values()) tunnel.close();
  }
}

function channelOf(server: string): string {
  return `relay:${server}`;
}
