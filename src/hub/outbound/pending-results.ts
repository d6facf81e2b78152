import { localError } from "../../contract/errors.js";
import type { Completion } from "../../protocol/messages.js";
import type { Outbox } from "./outbox.js";
import type { OutgoingMessage } from "./outgoing-message.js";

interface Pending {
  resolve(completion: Completion): void;
  reject(error: unknown): void;
}

/** The results that the server awaits from one client. They are kept by connection, so no client can answer for another. */
export class PendingResults {
  readonly #outbox: Outbox;
  readonly #limit: number;
  readonly #pending = new Map<string, Pending>();

  constructor(outbox: Outbox, limit: number) {
    this.#outbox = outbox;
    this.#limit = limit;
  }

  async ask(invocationId: string, outgoing: OutgoingMessage, signal: AbortSignal): Promise<Completion> {
    if (this.#pending.size >= this.#limit) {
      const message = `The client already owes ${this.#limit} results. Await some, or raise maxPendingResults.`;
      throw localError("LIMIT_EXCEEDED", message);
    }
    try {
      return await new Promise<Completion>((resolve, reject) => {
        this.#pending.set(invocationId, { resolve, reject });
        const abort = (): void => {
          // Deleted at once, since another server's next request can arrive right after it cancels this one.
          this.#pending.delete(invocationId);
          reject(signal.reason);
        };
        signal.addEventListener("abort", abort, { once: true });
        this.#outbox.push(outgoing);
      });
    } finally {
      this.#pending.delete(invocationId);
    }
  }

  settle(completion: Completion): void {
    this.#pending.get(completion.invocationId)?.resolve(completion);
  }

  abandon(error: Error): void {
    for (const pending of this.#pending.values()) pending.reject(error);
  }
}
