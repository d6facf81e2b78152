import type { ServerResponse } from "../adapters/node/public-types.js";
import { isPublic } from "../contract/errors.js";
import { checkKeys, checkOption } from "../contract/option-checks.js";
import { type Authenticate, Authorizer } from "../hub/auth/authorizer.js";
import { checkRules, type Rule, type Visitor } from "../hub/auth/rules.js";
import type { User } from "../hub/types.js";
import { applyCors, isAllowedOrigin } from "../transport/origin.js";
import { replyWithError } from "../transport/refusals.js";
import { Refusal } from "../transport/reply.js";
import { type HubRequest, ParsedRequest } from "../transport/request.js";
import type { Origins } from "../transport/settings.js";
import type { Logger } from "../util/logger.js";
import { resolveSettings, type Settings } from "./options.js";
import type { RequestListener } from "./protocol-adapter.js";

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
  logger: Logger,
  base: Settings,
  handler: RouteHandler,
  options: RouteOptions,
): RequestListener {
  checkOption(typeof handler === "function", "A route's handler", "a function");
  checkOption(typeof options === "object", "The options of route", "like { authorize }. A route takes no middleware");
  checkKeys(options, ["authorize", "authenticate", "origins"], "route");
  checkRules({ name: "Route", server: {} }, options);
  const settings = resolveSettings(base, { authenticate: options.authenticate, origins: options.origins });
  const authorizer = new Authorizer([{ name: "Route", rule: options.authorize }], settings, logger);
  return async (http, response) => {
    try {
      if (applyCors(http, response, settings.origins, logger)) return;
      // The origin is checked here, since any page can post a form with the user's cookies and no preflight.
      if (!isAllowedOrigin(http, settings.origins)) {
        throw new Refusal(403, "A request from another origin was refused. To allow it, add it to the origins option.");
      }
      const request = new ParsedRequest(http);
      const { user } = await authorizer.authorize(request);
      if (!response.aborted) await handler(Object.assign(request, { user }), response.raw);
    } catch (thrown) {
      replyWithError(isPublic(thrown) ? new Refusal(400, thrown.message) : thrown, http, response, logger);
    }
  };
}
