import { localError } from "../../contract/errors.js";
import type { Layout } from "../../protocol/messages.js";
import type { HubMethod } from "../connection/hub-path.js";
import type { Outbox } from "../outbound/outbox.js";
import { FEED, type Feed, type Reader, type SharedItem } from "./feed.js";

/** Checks what a handler returned for a subscription or a live document. */
export function feedOf({ member }: HubMethod, returned: unknown): Feed[typeof FEED] {
  const feed = (returned as Partial<Feed> | undefined)?.[FEED];
  if (feed?.kind === member.kind) return feed;
  const wanted = member.kind === "subscription" ? "server.topic(name)" : "server.document(name)";
  throw localError("INVALID_VALUE", `The handler of '${member.key}' must return a ${wanted}.`);
}

/** One stream of one connection, as a feed sees it. */
export class StreamReader implements Reader {
  readonly #outbox: Outbox;
  readonly #invocationId: string;
  readonly #layout: Layout;
  readonly #signal: AbortSignal;

  constructor(outbox: Outbox, invocationId: string, layout: Layout, signal: AbortSignal) {
    this.#outbox = outbox;
    this.#invocationId = invocationId;
    this.#layout = layout;
    this.#signal = signal;
  }

  get lagging(): boolean {
    return this.#outbox.behind;
  }

  get crowded(): boolean {
    return this.#outbox.nearLimit;
  }

  async room(): Promise<void> {
    while (this.#outbox.full && !this.#signal.aborted) await this.#outbox.room();
  }

  send(item: SharedItem): void {
    this.#outbox.push(item.outgoing(this.#invocationId, this.#layout));
  }
}
