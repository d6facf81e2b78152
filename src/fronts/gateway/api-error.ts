import { HubError } from "../../contract/errors.js";
import type { HttpResponse } from "../../transport/http.js";
import { Refusal, reply } from "../../transport/reply.js";
import type { Logger } from "../../util/logger.js";

/** An HTTP error, with the body of the dated API. */
export class Failure extends Refusal {
  readonly code: string;

  constructor(status: number, code: string, message: string) {
    super(status, { code, message });
    this.code = code;
  }
}

export const badRequest = (message: string): Failure => new Failure(400, "Error.BadRequest", message);
export const notImplemented = (message: string): Failure => new Failure(501, "Error.NotImplemented", message);
export const unavailable = (message: string): Failure => new Failure(503, "Error.Unavailable", message);

export function toFailure(thrown: unknown, logger: Logger): Failure {
  if (thrown instanceof Failure) return thrown;
  if (thrown instanceof HubError) {
    const { code, message } = thrown;
    if (code === "LIMIT_EXCEEDED") return new Failure(409, "Error.LimitExceeded", message);
    if (code === "TIMEOUT") return new Failure(504, "Error.Timeout", message);
    if (code === "STORE_UNAVAILABLE" || code === "CLOSED") return unavailable(message);
  }
  logger.error({ err: thrown }, "A request to the gateway failed.");
  return new Failure(500, "Error.Internal", "The gateway failed. Its log has the cause.");
}

/** The Management SDK tells "nobody by that name" from a wrong URL by the header. */
export function refuse(response: HttpResponse, { status, code, body }: Failure): void {
  if (!response.started) response.setHeader("x-ms-error-code", code);
  reply(response, status, body);
}
