import type { HubError } from "../contract/errors.js";
import type { TransportName } from "../protocol/negotiation.js";
import type { SharedFrame } from "./shared-frame.js";

/** How a link ended: the client said goodbye, it vanished, or it stayed away too long. */
export type LinkEnd = "closed" | "lost" | "timeout";

/** One transport's pipe to a client. */
export interface Link {
  /** `Http` is a single response that carries one stream. */
  readonly transport: TransportName | "Http";
  /** Whether it has its own way to tell that both ends are alive, and so needs neither pings nor their timeout. */
  readonly keepsAlive?: boolean;
  /** False while earlier parcels are still on their way. `drained` follows. */
  readonly writable: boolean;
  /** Takes the parcel even when not writable, and never splits it. */
  send(parcel: SharedFrame): void;
  pause(): void;
  resume(): void;
  /** Closes once what was sent has been delivered. */
  end(): void;
  destroy(): void;
  /** Called on every sweep, for the link's own timeouts. */
  sweep?(): void;
}

export interface LinkListener {
  /** Part of one byte stream, cut anywhere. */
  received(link: Link, data: Uint8Array): void;
  drained(link: Link): void;
  /** The client broke a rule of the transport. The link can still send for the length of this call. */
  violated(link: Link, error: HubError): void;
  closed(link: Link, end: LinkEnd): void;
}

export function carriesBinary(transport: Link["transport"]): boolean {
  return transport !== "ServerSentEvents";
}
