import type { IncomingMessage } from "node:http";
import type { NodeUpgrade } from "../../../adapters/node/websocket.js";
import type { BackplaneHost } from "../../../hub/routing/router.js";
import type { Relay } from "../../../transport/http.js";
import { Refusal, refuseUpgrade, reply } from "../../../transport/reply.js";
import { randomId } from "../../../util/bytes.js";
import type { RedisConnection } from "../connection.js";
import { forwardRequest, forwardUpgrade, UNKNOWN, UNREACHABLE } from "./forward.js";
import { CLOSE, decodeFrame, encodeFrame, OPEN, type Opening } from "./frame.js";
import { RelayLease } from "./lease.js";
import { reception } from "./reception.js";
import { Tunnel } from "./tunnel.js";

export interface RelayLimits {
  /** Those from this server and those to it, together. */
  readonly maxTunnels?: number;
  readonly beatMs?: number;
}

const SERVER_ID = /^[\w-]{8}$/;

/** Carries requests to the servers that own their connections, and takes those for this one. */
export function createRelay(
  bus: RedisConnection,
  prefix: string,
  host: BackplaneHost,
  { maxTunnels = 20_000, beatMs = 5000 }: RelayLimits = {},
): Relay & { close(): Promise<void> } {
  const tunnels = new Map<string, Tunnel>();
  const accept = reception(host);
  const lease = new RelayLease(bus, prefix, host.id);
  const channelOf = (server: string): string => `${prefix}:relay:${server}`;
  const full = `The limit of ${maxTunnels} relayed requests is reached. Add servers, or use sticky sessions.`;
  let warned = false;
  let closed = false;

  function isFull(): boolean {
    if (tunnels.size < maxTunnels) return false;
    if (!warned) host.logger.warn({}, full);
    warned = true;
    return true;
  }

  function add(id: string, peer: string): Tunnel {
    const tunnel = new Tunnel(
      id,
      (data) => bus.publish(channelOf(peer), data),
      () => lease.isGone(peer),
    );
    tunnels.set(id, tunnel);
    return tunnel.on("close", () => tunnels.delete(id));
  }

  function dial(owner: string, request: IncomingMessage): Tunnel | Refusal {
    if (request.socket instanceof Tunnel || !SERVER_ID.test(owner)) return UNKNOWN;
    if (closed || !bus.connected) return UNREACHABLE;
    return isFull() ? new Refusal(503, full) : add(randomId(), owner);
  }

  function receive(data: Buffer): void {
    const frame = decodeFrame(data);
    if (frame.kind !== OPEN || tunnels.has(frame.tunnel)) return tunnels.get(frame.tunnel)?.receive(frame);
    const opening = JSON.parse(frame.body.toString()) as Opening;
    if (isFull()) {
      const refusal = encodeFrame({ ...frame, kind: CLOSE, body: Buffer.alloc(0) });
      return void bus.publish(channelOf(opening.from), refusal).catch(() => {});
    }
    const tunnel = add(frame.tunnel, opening.from);
    tunnel.receive(frame);
    accept(tunnel, opening);
  }

  function endAll(): void {
    for (const tunnel of tunnels.values()) tunnel.destroy();
  }

  const subscription = bus.subscribe(channelOf(host.id), receive);
  // A server may be asked before it has first reached Redis, and an answer needs the subscription.
  const started = subscription.ready.catch(() => {});
  const unwatch = bus.watch((up) => up || endAll());
  const beats = setInterval(() => {
    warned = false;
    for (const tunnel of tunnels.values()) tunnel.beat();
  }, beatMs).unref();

  return {
    async request(owner, request, response) {
      await started;
      if (response.aborted) return;
      const way = dial(owner, request.raw);
      if (way instanceof Refusal) reply(response, way.status, way.body);
      else await forwardRequest(way, host.id, request.raw, response.raw);
    },
    async upgrade(owner, request, upgrade) {
      const { socket, head } = upgrade as NodeUpgrade;
      if (head.length > 0) socket.unshift(head);
      await started;
      if (socket.destroyed) return;
      const way = dial(owner, request.raw);
      if (way instanceof Refusal) refuseUpgrade(upgrade, way);
      else await forwardUpgrade(way, host.id, request.raw, upgrade as NodeUpgrade);
    },
    async close() {
      closed = true;
      clearInterval(beats);
      unwatch();
      endAll();
      subscription.stop();
      lease.end();
    },
  };
}
