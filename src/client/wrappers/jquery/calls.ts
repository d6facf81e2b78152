import { localError, RemoteError } from "../../../contract/errors.js";
import type { Observer, OutgoingCall } from "../../connection/client-connection.js";
import { lostError } from "../shared/adapter.js";
import { forJson } from "../shared/values.js";
import type { JQueryConnection, JQueryError, JQueryProxy } from "./types.js";

/** Makes a call on a hub proxy. Classic SignalR has no way to cancel one. */
export function jqueryCall(
  connection: JQueryConnection,
  proxy: JQueryProxy,
  { kind, target, args, layout, uploads, resumable }: OutgoingCall,
  observer: Observer,
): void {
  if (uploads.length > 0) {
    const fix = "Pass an array, or use connect().";
    throw localError("NOT_IMPLEMENTED", `Classic SignalR cannot upload to '${target}'. ${fix}`);
  }
  if (resumable) {
    const cause = `Classic SignalR cannot follow '${target}', since it has no way to end a subscription.`;
    throw localError("NOT_IMPLEMENTED", `${cause} Send events to a group, or use connect().`);
  }
  const pending = proxy.invoke(target, ...(forJson(args, layout) as unknown[]));
  // A classic server leaves out a value that is null.
  if (kind === "stream") pending.progress((item) => observer.item?.(item ?? null));
  pending.done((result) => observer.complete(result ?? null));
  pending.fail((thrown) => {
    const error = failureOf(connection, thrown);
    // A socket may refuse the message at once, and the observer must not be called before this has returned.
    queueMicrotask(() => observer.error(error));
  });
}

function failureOf({ lastError }: JQueryConnection, { source, message, data }: JQueryError): Error {
  if (source === "HubException") return new RemoteError("HUB_ERROR", message, { data });
  // A failure to send looks like an error from the server, except that its text equals the connection's `lastError`.
  return lastError && message === String(lastError) ? lostError(lastError) : new RemoteError("REMOTE_ERROR", message);
}
