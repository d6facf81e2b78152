import { type HubError, publicError, RemoteError } from "../contract/errors.js";
import { stringify } from "./json.js";
import type { Completion, MessageHeaders } from "./messages.js";

const FAILURE_HEADER = "hubwire-error";

/** Headers that carry an error's code and data. Other clients ignore them, and read the completion's plain text. */
export function failureHeaders(error: HubError): MessageHeaders {
  return { [FAILURE_HEADER]: failureJson(error) };
}

/** Data that JSON cannot hold is left out. */
export function failureJson({ code, message, data }: { code: string; message: string; data?: unknown }): string {
  try {
    return stringify({ code, message, data });
  } catch {
    return stringify({ code, message });
  }
}

/** Makes the error for a failed completion. */
export function remoteError({ headers, error = "" }: Completion): RemoteError {
  try {
    const { code, message, data } = JSON.parse(headers?.[FAILURE_HEADER] ?? "") as Record<string, unknown>;
    if (typeof code === "string" && typeof message === "string") return new RemoteError(code, message, { data });
  } catch {
    // The peer is not Hubwire, or the failure was not a HubError.
  }
  return new RemoteError("REMOTE_ERROR", error);
}

/** A Close has no headers, so a failed completion with this id goes before it, to carry an error's fields. */
export const CLOSE_ID = "close";

/** What a client answers when it has no handler. It begins with the stock client's words. */
export function noResult(name: string): HubError {
  return publicError("NO_SUCH_METHOD", `Client didn't provide a result. It has no handler for '${name}'.`);
}
