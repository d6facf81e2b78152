import type { NodeHandler } from "../../adapters/node/attach.js";
import { NodeRequest, NodeResponse } from "../../adapters/node/http.js";
import { ignoreError, NodeUpgrade } from "../../adapters/node/websocket.js";
import type { HttpRequest } from "../../transport/http.js";
import { applyCors } from "../../transport/origin.js";
import { refuseUpgrade } from "../../transport/reply.js";
import { ParsedRequest } from "../../transport/request.js";
import type { Origins } from "../../transport/settings.js";
import type { Logger } from "../../util/logger.js";
import { ApiError, refuse, toApiError } from "./api-error.js";
import { type GatewayHubs, pathOf } from "./hubs.js";
import { hubName } from "./names.js";
import { serveRest } from "./rest.js";
import type { Tokens } from "./tokens.js";

const CLIENT = /^\/client(\/negotiate|\/refresh)?\/?(\?|$)/i;

/** Takes every request: those of clients go on to their hub's own path, and the rest are REST. */
export function requestHandler(hubs: GatewayHubs, tokens: Tokens, origins: Origins, logger: Logger): NodeHandler {
  async function redirect(http: HttpRequest, action = ""): Promise<void> {
    const request = new ParsedRequest(http);
    const name = hubName(request.parameter("hub"));
    await tokens.checkClient(request, name);
    http.raw.url = `${pathOf(hubs.get(name).name)}${action}?${request.search}`;
  }

  return {
    handle(raw, rawResponse) {
      const [http, response] = [new NodeRequest(raw), new NodeResponse(rawResponse)];
      const client = CLIENT.exec(raw.url ?? "");
      const serve = async (): Promise<unknown> => {
        if (!client) return serveRest(hubs, tokens, http, response);
        // A preflight has no token, and a page must be able to read a refusal. The hub's endpoint adds its own Vary.
        if (applyCors(http, response, origins, logger)) return;
        if (raw.method === "OPTIONS") throw new ApiError(403, "Error.Forbidden", "This origin is not allowed.");
        await redirect(http, client[1]);
        rawResponse.removeHeader("Vary");
        return hubs.server.handle(raw, rawResponse);
      };
      serve().catch((thrown: unknown) => refuse(response, toApiError(thrown, logger)));
      return true;
    },
    upgrade(raw, socket, head) {
      const client = CLIENT.exec(raw.url ?? "");
      if (!client || client[1] || raw.headers.upgrade?.toLowerCase() !== "websocket") return false;
      socket.on("error", ignoreError);
      redirect(new NodeRequest(raw))
        .then(() => hubs.server.upgrade(raw, socket.off("error", ignoreError), head))
        .catch((thrown: unknown) => refuseUpgrade(new NodeUpgrade(raw, socket, head), toApiError(thrown, logger)));
      return true;
    },
  };
}
