import { createServer, IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { NodeRequest, NodeResponse } from "../../../adapters/node/http.js";
import { NodeUpgrade } from "../../../adapters/node/websocket.js";
import type { BackplaneHost } from "../../../hub/routing/router.js";
import { refuseUpgrade, reply } from "../../../transport/reply.js";
import { UNKNOWN } from "./forward.js";
import type { Opening } from "./frame.js";
import type { Tunnel } from "./tunnel.js";

/** Gives the way to hand a tunnel's request to this server, as if the client had come here. */
export function reception(host: BackplaneHost): (tunnel: Tunnel, opening: Opening) => void {
  const openings = new WeakMap<object, Opening>();
  // It never listens: tunnels are its only connections.
  const http = createServer((request, response) => {
    const opening = openings.get(request.socket) as Opening;
    const handle = (): void => {
      const answer = new NodeResponse(response);
      if (!host.handle(new NodeRequest(restore(request, opening)), answer)) reply(answer, UNKNOWN.status, UNKNOWN.body);
    };
    if (opening.spent) request.resume().on("end", handle);
    else handle();
  });

  return (tunnel, opening) => {
    tunnel.remoteAddress = opening.remoteAddress;
    tunnel.encrypted = opening.encrypted;
    if (opening.upgrade) {
      const request = restore(new IncomingMessage(tunnel as unknown as Socket), opening);
      const upgrade = new NodeUpgrade(request, tunnel, Buffer.alloc(0));
      if (!host.upgrade(new NodeRequest(request), upgrade)) refuseUpgrade(upgrade, UNKNOWN);
      return;
    }
    // A poll's answer that was lost must not count as delivered, or the next poll would skip its messages.
    tunnel.confirms = true;
    openings.set(tunnel, opening);
    http.emit("connection", tunnel);
  };
}

function restore(request: IncomingMessage, { method, url, headers, rawHeaders }: Opening): IncomingMessage {
  return Object.assign(request, { method, url, headers, rawHeaders });
}
