import type { BrokerSubscription } from "../../cluster/broker.js";
import { CountedSubscriptions } from "../../cluster/counted-subscriptions.js";
import type { Change, LocalHubRouter, Target } from "../../hub/routing/router.js";
import type { Member } from "../../hub/types.js";
import type { HubChannels } from "./hub-channels.js";

/** How many ended connections are remembered, so that a late group change for one does not wait for another server. */
const MAX_ENDED = 10_000;

type Kind = Exclude<Target["kind"], "all">;
type Receive = (kind: Target["kind"], names: string[], data: Buffer) => void;

/** This server's connections, and the subscriptions that let the other servers reach them. */
export class LocalConnections {
  readonly #channels: HubChannels;
  readonly #local: LocalHubRouter;
  readonly #receive: Receive;
  readonly #subscriptions = new CountedSubscriptions();
  readonly #ended = new Set<string>();
  /** Subscribed only with the first connection, so that a server with no clients is sent no broadcasts. */
  #all: BrokerSubscription | undefined;

  constructor(channels: HubChannels, local: LocalHubRouter, receive: Receive) {
    this.#channels = channels;
    this.#local = local;
    this.#receive = receive;
  }

  has(connectionId: string): boolean {
    return this.#subscriptions.has(this.#channels.names.connections(connectionId));
  }

  /** Whether the connection is on this server, or has recently ended here. */
  knows(connectionId: string): boolean {
    return this.has(connectionId) || this.#ended.has(connectionId);
  }

  changed(change: Change): void {
    const step = change.type === "enter" || change.type === "join" ? 1 : -1;
    if ("group" in change) return this.#count("groups", change.group, step);
    this.#all ??= this.#channels.listen(this.#channels.names.all, (data) => this.#receive("all", [], data));
    this.#count("connections", change.connectionId, step);
    if (change.userId !== undefined) this.#count("users", change.userId, step);
    if (step < 0 && this.#ended.add(change.connectionId).size > MAX_ENDED) {
      this.#ended.delete(this.#ended.values().next().value as string);
    }
  }

  async reachable({ connectionId, userId }: Member): Promise<void> {
    const { connections, users } = this.#channels.names;
    const own = [connections(connectionId), ...(userId === undefined ? [] : [users(userId)])];
    await Promise.allSettled([this.#all?.ready, this.#subscriptions.ready(own)]);
  }

  /** Gives `undefined` for another server's connection. */
  change(joins: boolean, connectionId: string, group: string): Promise<void> | undefined {
    if (!this.knows(connectionId)) return undefined;
    if (!joins) return this.#local.leave(connectionId, group);
    const channel = this.#channels.names.groups(group);
    return this.#local.join(connectionId, group).then(() => this.#subscriptions.ready([channel]));
  }

  #count(kind: Kind, name: string, step: 1 | -1): void {
    const channel = this.#channels.names[kind](name);
    const subscribe = () => this.#channels.listen(channel, (data) => this.#receive(kind, [name], data));
    this.#subscriptions.change(channel, step, subscribe);
  }
}
