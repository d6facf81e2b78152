import { HubError } from "../../contract/errors.js";
import type { HttpResponse } from "../../transport/http.js";
import { Refusal, reply } from "../../transport/reply.js";
import type { Logger } from "../../util/logger.js";

/** An HTTP error, with the body that Azure's routes with an `api-version` give. */
export class ApiError extends Refusal {
  readonly code: string;

  constructor(status: number, code: string, message: string) {
    super(status, { code, message });
    this.code = code;
  }
}

export const badRequest = (message: string): ApiError => new ApiError(400, "Error.BadRequest", message);
export const notImplemented = (message: string): ApiError => new ApiError(501, "Error.NotImplemented", message);
export const unavailable = (message: string): ApiError => new ApiError(503, "Error.Unavailable", message);

export function toApiError(thrown: unknown, logger: Logger): ApiError {
  if (thrown instanceof ApiError) return thrown;
  if (thrown instanceof HubError) {
    const { code, message } = thrown;
    if (code === "LIMIT_EXCEEDED") return new ApiError(409, "Error.LimitExceeded", message);
    if (code === "TIMEOUT") return new ApiError(504, "Error.Timeout", message);
    if (code === "STORE_UNAVAILABLE" || code === "CLOSED") return unavailable(message);
  }
  logger.error({ err: thrown }, "A request to the gateway failed.");
  return new ApiError(500, "Error.Internal", "The gateway failed. Its log has the cause.");
}

/** The Management SDK uses the error code header to tell an unknown connection, user or group from a wrong URL. */
export function refuse(response: HttpResponse, { status, code, body }: ApiError): void {
  if (!response.started) response.setHeader("x-ms-error-code", code);
  reply(response, status, body);
}
