import type { Logger } from "../util/logger.js";
import type { HttpRequest, HttpResponse } from "./http.js";
import { redactError, redactText } from "./redact.js";
import { Refusal, reply } from "./reply.js";
import { secretsOf } from "./request.js";

/** The answer to a request that threw. The application's hooks may quote a token, and a client logs the text of a 401. */
export function toRefusal(thrown: unknown, request: HttpRequest, logger: Logger): Refusal {
  if (thrown instanceof Refusal) {
    const { status, body } = thrown;
    if (status !== 401 && status !== 403) return thrown;
    const text = typeof body === "string" ? redactText(body, secretsOf(request)) : body;
    const reason = text || `The hub's rule does not let in ${status === 401 ? "an anonymous request" : "this user"}.`;
    logger.debug({ status, reason }, "A request was refused.");
    return status === 401 ? new Refusal(401, text) : thrown;
  }
  logger.error({ err: redactError(thrown, secretsOf(request)) }, "A request to a hub failed.");
  return new Refusal(500);
}

export function replyWithError(thrown: unknown, request: HttpRequest, response: HttpResponse, logger: Logger): void {
  const { status, body } = toRefusal(thrown, request, logger);
  reply(response, status, body);
}
