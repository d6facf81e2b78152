import type { HubError } from "../../contract/errors.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { SharedFrame } from "./shared-frame.js";

/** How a link ended: the client said goodbye, it vanished, or it stayed away too long. */
export type LinkEnd = "closed" | "lost" | "timeout";

/** One transport's way to a client. */
export interface Link<Frame = SharedFrame> {
  /** `Http` is a single response that carries one stream. */
  readonly transport: TransportName | "Http";
  /** Whether it has its own way to tell that both ends are alive, and so needs neither pings nor their timeout. */
  readonly keepsAlive?: boolean;
  /** False while earlier frames are still on their way. `drained` follows. */
  readonly writable: boolean;
  /** Takes the frame even when not writable, and never splits it. */
  send(frame: Frame): void;
  pause(): void;
  resume(): void;
  /** Closes once what was sent has been delivered. */
  end(): void;
  destroy(): void;
  /** Called on every sweep, for the link's own timeouts. */
  sweep?(): void;
}

/** A link, for those who send nothing on it. */
export type AnyLink = Link<never>;

export interface LinkListener {
  /** Part of one byte stream, cut anywhere. */
  received(link: AnyLink, data: Uint8Array): void;
  drained(link: AnyLink): void;
  /** The client broke a rule of the transport. The link can still send for the length of this call. */
  violated(link: AnyLink, error: HubError): void;
  /** The link goes through another server, which is about to close. */
  leaving?(link: AnyLink): void;
  closed(link: AnyLink, end: LinkEnd): void;
}

export function carriesBinary(transport: Link["transport"]): boolean {
  return transport !== "ServerSentEvents";
}
