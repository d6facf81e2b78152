import { type LegacyRelay, type Tunnels, UNKNOWN } from "../../../cluster/relay/legacy/tunnels.js";
import type { HttpHandler, HttpRequest } from "../../../transport/http.js";
import { type Refusal, refuseUpgrade, reply } from "../../../transport/reply.js";
import type { NodeUpgrade } from "../websocket.js";
import { acceptTunnels } from "./accept.js";
import { forwardRequest, forwardUpgrade } from "./forward.js";
import { TunnelSocket } from "./socket.js";

/** Carries requests to servers of version 0.1.0, and gives the handler those that come from them. */
export function createLegacyRelay(tunnels: Tunnels, handler: HttpHandler): LegacyRelay {
  acceptTunnels(tunnels, handler);
  const reach = async (owner: string, { raw }: HttpRequest): Promise<Refusal | undefined> =>
    raw.socket instanceof TunnelSocket ? UNKNOWN : tunnels.reach(owner);

  return {
    async request(owner, request, response) {
      const refusal = await reach(owner, request);
      if (response.aborted) return;
      if (refusal) reply(response, refusal.status, refusal.body);
      else forwardRequest(tunnels, owner, request.raw, response.raw);
    },
    async upgrade(owner, request, upgrade) {
      const { socket, head } = upgrade as NodeUpgrade;
      if (head.length > 0) socket.unshift(head);
      const refusal = await reach(owner, request);
      if (socket.destroyed) return;
      if (refusal) refuseUpgrade(upgrade, refusal);
      else forwardUpgrade(tunnels, owner, request.raw, upgrade as NodeUpgrade);
    },
  };
}
