import type { IncomingMessage } from "node:http";
import type { RequestTaker } from "../../adapters/node/attach.js";
import { ignoreError } from "../../adapters/node/websocket.js";
import { applyCors } from "../../transport/origin.js";
import { refuseUpgrade } from "../../transport/reply.js";
import { ParsedRequest } from "../../transport/request.js";
import type { Origins } from "../../transport/settings.js";
import type { Logger } from "../../util/logger.js";
import { Failure, refuse, toFailure } from "./failure.js";
import { type Hubs, pathOf } from "./hubs.js";
import { hubName } from "./names.js";
import { serveRest } from "./rest.js";
import type { Tokens } from "./tokens.js";

const CLIENT = /^\/client(\/negotiate|\/refresh)?\/?(\?|$)/i;

/** Takes every request: those of clients go on to their hub's own path, and the rest are REST. */
export function door(hubs: Hubs, tokens: Tokens, origins: Origins, logger: Logger): RequestTaker {
  async function redirect(raw: IncomingMessage, action = ""): Promise<void> {
    const request = new ParsedRequest(raw);
    const name = hubName(request.parameter("hub"));
    await tokens.checkClient(request, name);
    raw.url = `${pathOf(hubs.get(name).name)}${action}?${request.search}`;
  }

  return {
    handle(raw, response) {
      const client = CLIENT.exec(raw.url ?? "");
      const serve = async (): Promise<unknown> => {
        if (!client) return serveRest(hubs, tokens, raw, response);
        // A preflight has no token, and a page must be able to read a refusal. The hub's endpoint adds its own Vary.
        if (applyCors(raw, response, origins, logger)) return;
        if (raw.method === "OPTIONS") throw new Failure(403, "Error.Forbidden", "This origin is not allowed.");
        await redirect(raw, client[1]);
        response.removeHeader("Vary");
        return hubs.server.handle(raw, response);
      };
      serve().catch((thrown: unknown) => refuse(response, toFailure(thrown, logger)));
      return true;
    },
    upgrade(raw, socket, head) {
      const client = CLIENT.exec(raw.url ?? "");
      if (!client || client[1] || raw.headers.upgrade?.toLowerCase() !== "websocket") return false;
      socket.on("error", ignoreError);
      redirect(raw)
        .then(() => hubs.server.upgrade(raw, socket.off("error", ignoreError), head))
        .catch((thrown: unknown) => refuseUpgrade(socket, toFailure(thrown, logger)));
      return true;
    },
  };
}
