import { createServer, IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { type Tunnels, UNKNOWN } from "../../../cluster/relay/legacy/tunnels.js";
import type { HttpHandler } from "../../../transport/http.js";
import { refuseUpgrade, reply } from "../../../transport/reply.js";
import { NodeRequest, NodeResponse } from "../http.js";
import { NodeUpgrade } from "../websocket.js";
import { type RelayedRequest, TunnelSocket } from "./socket.js";

/** Gives the handler each request that comes through a tunnel, as if the client had come here. */
export function acceptTunnels(tunnels: Tunnels, handler: HttpHandler): void {
  const originals = new WeakMap<object, RelayedRequest>();
  // It never listens: tunnels are its only connections.
  const http = createServer((request, response) => {
    const original = originals.get(request.socket) as RelayedRequest;
    const handle = (): void => {
      const answer = new NodeResponse(response);
      if (!handler.handle(new NodeRequest(restore(request, original)), answer))
        reply(answer, UNKNOWN.status, UNKNOWN.body);
    };
    if (original.spent) request.resume().on("end", handle);
    else handle();
  });

  tunnels.accept = (tunnel, description) => {
    const original = description as RelayedRequest;
    const socket = new TunnelSocket(tunnel);
    socket.remoteAddress = original.remoteAddress;
    socket.encrypted = original.encrypted;
    if (original.upgrade) {
      const request = restore(new IncomingMessage(socket as unknown as Socket), original);
      const upgrade = new NodeUpgrade(request, socket, Buffer.alloc(0));
      if (!handler.upgrade(new NodeRequest(request), upgrade)) refuseUpgrade(upgrade, UNKNOWN);
      return;
    }
    // A poll's answer that was lost must not count as delivered, or the next poll would skip its messages.
    tunnel.awaitsAcknowledgement = true;
    originals.set(socket, original);
    http.emit("connection", socket);
  };
}

function restore(request: IncomingMessage, { method, url, headers, rawHeaders }: RelayedRequest): IncomingMessage {
  return Object.assign(request, { method, url, headers, rawHeaders });
}
