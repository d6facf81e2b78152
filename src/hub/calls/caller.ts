import { type HubError, isPublic } from "../../contract/errors.js";
import { COMPLETION, type Completion, type Invocation } from "../../protocol/messages.js";
import type { HubAuth } from "../mounted-hub.js";
import type { Outbox } from "../outbound/outbox.js";
import type { ServerServices } from "../services.js";
import type { ConnectionSettings } from "../settings.js";
import type { Connection } from "../types.js";

/** What a client does beyond what every SignalR client does. */
export interface ClientFeatures {
  /** The client connects again after a connected hook has thrown an unexpected error. */
  readonly retriesHooks?: true;
  /** The client always sends a subscription's start position. */
  readonly sendsStart?: true;
  /** The client sends a call that never started again, on its next connection. */
  readonly resendsCalls?: true;
  /** The client keeps no more than `uploadBufferBytes` of each upload unread. */
  readonly windowsUploads?: true;
  /** The client understands the notice that it may have missed events. */
  readonly hearsOfMissedEvents?: true;
}

/** What a call needs of the connection that it came on. */
export interface Caller {
  readonly id: string;
  readonly auth: HubAuth;
  /** What handlers see of it. */
  readonly view: Connection;
  readonly features: ClientFeatures;
  readonly outbox: Outbox;
  readonly services: ServerServices;
  readonly settings: ConnectionSettings;
  /** The fields of a completion that give this client an error's code and data. */
  describe(error: HubError): Pick<Completion, "headers" | "failure"> | undefined;
}

/** Tells the caller that its call failed, or logs the failure if the call takes no answer. */
export function reportFailure(
  caller: Caller,
  { invocationId, target }: Invocation,
  text: string,
  error: unknown,
): void {
  if (invocationId !== undefined) {
    const { headers, failure } = (isPublic(error) && caller.describe(error)) || {};
    caller.outbox.pushOwn({ type: COMPLETION, headers, invocationId, error: text, failure });
  } else if (isPublic(error)) {
    const details = { method: target, reason: error.message, connectionId: caller.id };
    caller.services.logger.warn(details, "A call that takes no answer was refused.");
  }
}
