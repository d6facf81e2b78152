// What two servers tell each other about relayed requests. The entry is the server that a request came to, and the owner
// the one that has its connection. These messages arrive once and in order, or a gap is reported: see replay/format.ts.
import type { ErrorCode } from "../../contract/errors.js";
import type { RequestDescription, ResponseHeaders } from "../../transport/http.js";
import type { LinkEnd } from "../../transport/links/link.js";

/** What an `open` has as its body, encrypted. */
export interface RelayedRequest extends RequestDescription {
  readonly upgrade: boolean;
  readonly parsedBody: unknown;
}

/** About one request. */
export type StreamEvent =
  // From the entry:
  | { readonly op: "open"; readonly publicKey: string }
  | { readonly op: "violated"; readonly code: ErrorCode; readonly message: string }
  | { readonly op: "leaving" }
  // From the owner:
  | { readonly op: "start"; readonly status: number; readonly headers: ResponseHeaders }
  | { readonly op: "accept" }
  | { readonly op: "refuse"; readonly status: number; readonly headers: ResponseHeaders; readonly body: string }
  // From either:
  | { readonly op: "data"; readonly chunks: readonly number[]; readonly binary: boolean }
  | { readonly op: "credit"; readonly bytes: number }
  | { readonly op: "end"; readonly broken?: true }
  | { readonly op: "close"; readonly end: LinkEnd };

/** About all requests between the two. */
type PeerEvent =
  /** Its body is bytes that `data` can refer to, in any number of streams. */
  | { readonly op: "chunk"; readonly id: number }
  | { readonly op: "forget"; readonly upTo: number }
  /** Ends every stream, because messages were lost or the sender is closing. */
  | { readonly op: "reset"; readonly closing: boolean };

export type RelayEvent = (StreamEvent & { readonly stream: string }) | PeerEvent;
export type RelayHead = RelayEvent & { readonly type: "relay" };
