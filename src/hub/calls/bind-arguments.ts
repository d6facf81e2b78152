import { isStreaming } from "../../contract/contract.js";
import { HubError, publicError } from "../../contract/errors.js";
import { andThen, type MaybePromise, parseArguments } from "../../contract/parse.js";
import { type Invocation, STREAM_INVOCATION } from "../../protocol/messages.js";
import { callFailed, wrongMode } from "../error-messages.js";
import type { HubMethod } from "./method-table.js";

/** An error whose text is sent as it is. Other errors' texts are appended to a generic one. */
export class VerbatimError extends HubError {}

/** Checks a call against its member, in ASP.NET Core's order, and gives the arguments for its handler. */
export function bindArguments(
  { member, name }: HubMethod,
  message: Invocation,
  uploaded: readonly unknown[] = [],
): MaybePromise<unknown[]> {
  const { arguments: decoded, streamIds = [], exact } = message;
  const { values, uploads } = member;
  if (member.anyName) return [name, ...decoded, ...uploaded];
  const firstMissing = values[decoded.length];
  // A client with a newer contract sends null for an optional argument that it leaves out.
  const tooMany = decoded.length > values.length && decoded.slice(values.length).some((value) => value !== null);
  if (tooMany || (firstMissing && !firstMissing.schema["~optional"])) {
    const text = `Invocation provides ${decoded.length} argument(s) but target expects ${values.length}.`;
    throw publicError("INVALID_ARGUMENT", text);
  }
  const streams = isStreaming(member);
  if (streams !== (message.type === STREAM_INVOCATION))
    throw new VerbatimError("INVALID_ARGUMENT", wrongMode(name, streams));
  if (streamIds.length !== uploads.length) {
    const text = `Client sent ${streamIds.length} stream(s), Hub method expects ${uploads.length}.`;
    throw new VerbatimError("INVALID_ARGUMENT", `${callFailed(name)} HubException: ${text}`);
  }
  const parsed = parseArguments(member, decoded, exact);
  if (uploads.length === 0) return parsed;
  return andThen(parsed, (args) =>
    member.args.map((parser) => uploaded[uploads.indexOf(parser)] ?? args[values.indexOf(parser)]),
  );
}
