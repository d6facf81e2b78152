import { Refusal, UNKNOWN_CONNECTION } from "../../transport/reply.js";
import { decodeUtf8, encodeUtf8, randomId } from "../../util/bytes.js";
import { unref } from "../../util/timer.js";
import type { BrokerSubscription } from "../broker.js";
import type { LiveServers } from "../live-servers.js";
import type { ClusterServices } from "../services.js";
import { decodeFrame, OPEN } from "./frame.js";
import { Tunnel } from "./tunnel.js";

export interface TunnelLimits {
  /** Those from this server and those to it, together. */
  readonly maxTunnels?: number;
  readonly pingMs?: number;
}

export const UNKNOWN = new Refusal(404, UNKNOWN_CONNECTION);
export const UNREACHABLE = new Refusal(503, "The server that holds this connection cannot be reached. Try later.");

const SERVER_ID = /^[\w-]{8}$/;

/** The tunnels in which requests travel to the servers that own their connections. */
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
  #reaching = 0;
  #closed = false;

  constructor(services: ClusterServices, servers: LiveServers, { maxTunnels = 20_000, pingMs = 5000 }: TunnelLimits) {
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
      }, pingMs),
    );
    services.onLost(() => this.#closeAll());
    servers.onRenewed = () => this.#closeThoseOfGoneServers();
  }

  /**
   * Resolves once a tunnel to the server can be opened, or with why it cannot. The server must answer first, since an
   * opening cannot be sent twice, and nothing says whether one has arrived.
   */
  async reach(server: string): Promise<Refusal | undefined> {
    await this.#started;
    if (!SERVER_ID.test(server)) return UNKNOWN;
    if (this.#closed || !this.#services.connected) return UNREACHABLE;
    const full = this.#refuseIfFull();
    if (full) return full;
    this.#reaching++;
    try {
      return !(await this.#servers.ping(server)) ? UNKNOWN : this.#closed ? UNREACHABLE : undefined;
    } catch {
      return UNREACHABLE;
    } finally {
      this.#reaching--;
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
    if (this.#tunnels.size + this.#reaching < this.#maxTunnels) return undefined;
    const message = `The limit of ${this.#maxTunnels} relayed requests is reached. Add servers, or use sticky sessions.`;
    this.#services.warn({}, message);
    return new Refusal(503, message);
  }

  async #closeThoseOfGoneServers(): Promise<void> {
    const tunnels = [...this.#tunnels.values()];
    const gone = await this.#servers.goneAmong([...new Set(tunnels.map(({ peer }) => peer))]);
    for (const tunnel of tunnels.filter(({ peer }) => gone.includes(peer))) {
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
