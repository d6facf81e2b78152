import type { BrokerSubscription } from "./broker.js";

/** Keeps a channel subscribed for as long as one of this server's connections needs it. */
export class CountedSubscriptions {
  readonly #channels = new Map<string, { readonly subscription: BrokerSubscription; count: number }>();

  has(channel: string): boolean {
    return this.#channels.has(channel);
  }

  change(channel: string, by: 1 | -1, subscribe: () => BrokerSubscription): void {
    const entry = this.#channels.get(channel) ?? { subscription: subscribe(), count: 0 };
    entry.count += by;
    if (entry.count > 0) return void this.#channels.set(channel, entry);
    this.#channels.delete(channel);
    entry.subscription.stop();
  }

  /** An outage is no failure: the server goes on serving its own connections, and the subscriptions outlast it. */
  async ready(channels: readonly string[]): Promise<void> {
    await Promise.allSettled(channels.map((channel) => this.#channels.get(channel)?.subscription.ready));
  }
}
