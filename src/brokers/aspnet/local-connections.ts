import type { Change, LocalHubRouter, Target } from "../../hub/routing/router.js";
import type { Member } from "../../hub/types.js";
import type { Subscription } from "../redis/subscriber.js";
import type { Line } from "./hub-channels.js";

/** How many ended connections are remembered, so that their last handlers do not wait for a server that has them. */
const MAX_ENDED = 10_000;

type Kind = Exclude<Target["kind"], "all">;
type Receive = (kind: Target["kind"], names: string[], data: Buffer) => void;

/** This server's connections, and the subscriptions that let the other servers reach them. */
export class Residents {
  readonly #line: Line;
  readonly #local: LocalHubRouter;
  readonly #receive: Receive;
  readonly #held = new Map<string, { readonly subscription: Subscription; members: number }>();
  readonly #ended = new Set<string>();
  /** Subscribed with the first connection, so that a worker is sent no broadcasts. */
  #all: Subscription | undefined;

  constructor(line: Line, local: LocalHubRouter, receive: Receive) {
    this.#line = line;
    this.#local = local;
    this.#receive = receive;
  }

  has(connectionId: string): boolean {
    return this.#held.has(this.#line.channels.connections(connectionId));
  }

  /** Whether it is here, or was of late. */
  knows(connectionId: string): boolean {
    return this.has(connectionId) || this.#ended.has(connectionId);
  }

  changed(change: Change): void {
    const step = change.type === "enter" || change.type === "join" ? 1 : -1;
    if ("group" in change) return this.#count("groups", change.group, step);
    this.#all ??= this.#line.listen(this.#line.channels.all, (data) => this.#receive("all", [], data));
    this.#count("connections", change.connectionId, step);
    if (change.userId !== undefined) this.#count("users", change.userId, step);
    if (step < 0 && this.#ended.add(change.connectionId).size > MAX_ENDED) {
      this.#ended.delete(this.#ended.values().next().value as string);
    }
  }

  /** An outage is no failure here or in `change`: this server's sends arrive, and the subscriptions stand. */
  async reachable({ connectionId, userId }: Member): Promise<void> {
    const user = userId === undefined ? undefined : this.#ready("users", userId);
    await Promise.allSettled([this.#all?.ready, this.#ready("connections", connectionId), user]);
  }

  /** Gives `undefined` for another server's connection. */
  change(joins: boolean, connectionId: string, group: string): Promise<void> | undefined {
    if (!this.knows(connectionId)) return undefined;
    if (!joins) return this.#local.leave(connectionId, group);
    return this.#local.join(connectionId, group).then(() => this.#ready("groups", group)?.catch(() => {}));
  }

  #ready(kind: Kind, name: string): Promise<void> | undefined {
    return this.#held.get(this.#line.channels[kind](name))?.subscription.ready;
  }

  #count(kind: Kind, name: string, step: number): void {
    const channel = this.#line.channels[kind](name);
    const held = this.#held.get(channel) ?? {
      subscription: this.#line.listen(channel, (data) => this.#receive(kind, [name], data)),
      members: 0,
    };
    held.members += step;
    if (held.members > 0) return void this.#held.set(channel, held);
    this.#held.delete(channel);
    held.subscription.stop();
  }
}
