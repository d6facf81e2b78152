import { isPublic } from "../../contract/errors.js";
import { failureHeaders } from "../../protocol/failure.js";
import { COMPLETION, type Invocation } from "../../protocol/messages.js";
import type { HubConnection } from "../connection/hub-connection.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";

/** Tells the caller that its call failed or, where it wanted no answer, tells the log. */
export function reportFailure(connection: HubConnection, call: Invocation, text: string, error: unknown): void {
  const { invocationId, target } = call;
  if (invocationId !== undefined) {
    const headers = connection.ownClient && isPublic(error) ? failureHeaders(error) : undefined;
    connection.outbox.push(new OutgoingMessage({ type: COMPLETION, headers, invocationId, error: text }));
  } else if (isPublic(error)) {
    const details = { method: target, reason: error.message, connectionId: connection.id };
    connection.services.logger.warn(details, "A call that takes no answer was refused.");
  }
}
