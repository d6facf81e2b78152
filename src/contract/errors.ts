/** The codes that Hubwire itself puts on errors, which docs/errors.md explains. Your own `HubError` may use any text. */
export type ErrorCode =
  | "BUFFER_FULL"
  | "CANCELLED"
  | "CLOSED"
  | "CLOSED_BY_SERVER"
  | "CONNECT_FAILED"
  | "CONNECTION_LOST"
  | "CREDENTIALS_EXPIRED"
  | "FORBIDDEN"
  | "GAP"
  | "HUB_ERROR"
  | "INTERRUPTED"
  | "INVALID_ARGUMENT"
  | "INVALID_CONTRACT"
  | "INVALID_OPTION"
  | "INVALID_VALUE"
  | "LIMIT_EXCEEDED"
  | "LISTEN_FAILED"
  | "MESSAGE_TOO_LARGE"
  | "NO_SUCH_CONNECTION"
  | "NO_SUCH_METHOD"
  | "NOT_FOUND"
  | "NOT_IMPLEMENTED"
  | "PORT_IN_USE"
  | "PROTOCOL_ERROR"
  | "REFUSED"
  | "REMOTE_ERROR"
  | "STORE_FAILED"
  | "STORE_UNAVAILABLE"
  | "TIMEOUT"
  | "UNAUTHORIZED";

/** What a `HubError` or `RemoteError` carries besides its code and message. */
export interface ErrorDetails {
  /** Any JSON value. It reaches a Hubwire caller as `error.data`. */
  readonly data?: unknown;
  /** The underlying error, which is never sent to the other side. */
  readonly cause?: unknown;
}

/**
 * A failure that the caller may see. Any other error is logged, and the caller gets a generic text.
 *
 * @example
 * throw new HubError("ROOM_FULL", "The room is full.", { data: { capacity: 20 } });
 */
export class HubError extends Error {
  override readonly name = "HubError";
  readonly code: ErrorCode | (string & {});
  readonly data: unknown;

  constructor(message: string);
  constructor(code: string, message: string, details?: ErrorDetails);
  constructor(code: string, message?: string, details?: ErrorDetails) {
    super(message ?? code, details);
    this.code = message === undefined ? "HUB_ERROR" : code;
    this.data = details?.data;
  }
}

/** A failure reported by the other side. It is not a `HubError`, so a hub never passes it on by accident. */
export class RemoteError extends Error {
  override readonly name = "RemoteError";
  readonly code: ErrorCode | (string & {});
  readonly data: unknown;

  constructor(code: string, message: string, details?: ErrorDetails) {
    super(message, details);
    this.code = code;
    this.data = details?.data;
  }
}

// An error whose text may name internal URLs or other users' connections, so it is not sent even if a handler throws
// it.
class LocalError extends HubError {}

/** An error of Hubwire's own whose text is never sent to the other side. */
export function localError(code: ErrorCode, message: string, cause?: unknown, data?: unknown): HubError {
  return new LocalError(code, message, cause === undefined ? { data } : { cause, data });
}

/** An error of Hubwire's own whose text is sent to the other side. */
export function publicError(code: ErrorCode, message: string): HubError {
  return new HubError(code, message);
}

/** Whether the other side may read this error's text. */
export function isPublic(error: unknown): error is HubError {
  return error instanceof HubError && !(error instanceof LocalError);
}

/** JavaScript can throw any value, even one that cannot be turned into text. */
export function toError(thrown: unknown): Error {
  try {
    if (thrown instanceof Error) return thrown;
  } catch {
    // `instanceof` throws for a revoked proxy.
  }
  return new Error(typeof thrown === "string" ? thrown : "A value that is not an Error was thrown.", { cause: thrown });
}
