import type { ServerResponse } from "node:http";
import { contract } from "../contract/contract.js";
import { isPublic } from "../contract/errors.js";
import { checkKeys, checkOption } from "../contract/option-checks.js";
import type { Rule, Visitor } from "../hub/auth/rules.js";
import { type Authenticate, type AuthResult, Route } from "../hub/connection/hub-path.js";
import { HubInstance } from "../hub/hub-instance.js";
import { implement } from "../hub/implement.js";
import { memoryBackplane } from "../hub/routing/router.js";
import type { ServerServices } from "../hub/services.js";
import type { User } from "../hub/types.js";
import { Endpoint } from "../transport/endpoint.js";
import { applyCors, mayUpgrade } from "../transport/origin.js";
import { Refusal, reply } from "../transport/reply.js";
import { type HubRequest, ParsedRequest } from "../transport/request.js";
import type { Origins } from "../transport/settings.js";
import type { Logger } from "../util/logger.js";
import { resolveSettings, type Settings } from "./options.js";
import type { Answer } from "./path-table.js";

/** A request that a route's rule has let in. Its body is still unread, in `raw`. */
export interface RouteRequest extends HubRequest {
  readonly user: User | undefined;
}

/** Answers a request of any method. A `HubError` that it throws gives 400 with its text, and any other error 500. */
export type RouteHandler = (request: RouteRequest, response: ServerResponse) => unknown;

/** Who may use a route. */
export interface RouteOptions {
  /** Default: anyone. */
  readonly authorize?: Rule<Visitor>;
  /** Replaces the server's. */
  readonly authenticate?: Authenticate | undefined;
  /** Replaces the server's. */
  readonly origins?: Origins | undefined;
}

export function plainRoute(
  services: ServerServices,
  base: Settings,
  handler: RouteHandler,
  options: RouteOptions,
): Answer {
  checkOption(typeof handler === "function", "A route's handler", "a function");
  checkOption(typeof options === "object", "The options of route", "like { authorize }. A route takes no middleware");
  checkKeys(options, ["authorize", "authenticate", "origins"], "route");
  const { authenticate, origins, ...rule } = options;
  const settings = resolveSettings(base, { authenticate, origins });
  // Requests are admitted to a hub with no members, so that routes and hubs cannot come to differ in whom they let in.
  const empty = contract("Route", { server: {}, client: {} });
  const dialect = { prefix: "", propertyCase: undefined, clientResultTimeoutMs: settings.clientResultTimeoutMs };
  const route = new Route(services, settings, settings.authenticate);
  route.mount(implement(empty, {}, rule), new HubInstance(services, empty, dialect, memoryBackplane), "", []);
  const gate = new Endpoint(route, { id: services.id, logger: services.logger, relay: undefined }, settings);
  return guarded(gate, settings.origins, services.logger, handler);
}

function guarded(gate: Endpoint<AuthResult>, origins: Origins, logger: Logger, handler: RouteHandler): Answer {
  return async (raw, response) => {
    try {
      if (applyCors(raw, response, origins, logger)) return;
      // Any page can post a form, with the user's cookies and no preflight.
      if (!mayUpgrade(raw, origins)) {
        throw new Refusal(403, "A request from another origin was refused. To allow it, add it to the origins option.");
      }
      const request = new ParsedRequest(raw);
      const { user } = await gate.admit(request);
      if (!response.destroyed) await handler(Object.assign(request, { user }), response);
    } catch (thrown) {
      const { status, body } = isPublic(thrown) ? new Refusal(400, thrown.message) : gate.toRefusal(thrown, raw);
      reply(response, status, body);
    }
  };
}
