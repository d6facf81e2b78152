import type { ContractMember } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { PayloadLayout } from "../../protocol/messages.js";
import type { Outbox } from "../outbound/outbox.js";
import { FEED, type Feed, type FeedReader, type SharedItem } from "./feed.js";

/** Checks what a handler returned for a subscription or a live document. */
export function feedOf(member: ContractMember, returned: unknown): Feed[typeof FEED] {
  const feed = (returned as Partial<Feed> | undefined)?.[FEED];
  if (feed?.kind === member.kind) return feed;
  const wanted = member.kind === "subscription" ? "server.topic(name)" : "server.document(name)";
  throw localError("INVALID_VALUE", `The handler of '${member.key}' must return a ${wanted}.`);
}

/** One stream of one connection, as a feed sees it. */
export class FeedWriter implements FeedReader {
  readonly #outbox: Outbox;
  readonly #invocationId: string;
  readonly #layout: PayloadLayout;
  readonly #signal: AbortSignal;

  constructor(outbox: Outbox, invocationId: string, layout: PayloadLayout, signal: AbortSignal) {
    this.#outbox = outbox;
    this.#invocationId = invocationId;
    this.#layout = layout;
    this.#signal = signal;
  }

  get lagging(): boolean {
    return this.#outbox.flow.behind;
  }

  get nearLimit(): boolean {
    return this.#outbox.flow.nearLimit;
  }

  async room(): Promise<void> {
    while (this.#outbox.flow.full && !this.#signal.aborted) await this.#outbox.flow.room();
  }

  send(item: SharedItem): void {
    this.#outbox.push(item.messageFor(this.#invocationId, this.#layout));
  }
}
