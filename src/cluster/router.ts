import { localError } from "../contract/errors.js";
import type { OutgoingMessage } from "../hub/outbound/outgoing-message.js";
import { noSuchConnection } from "../hub/routing/local-router.js";
import type { Change, HubRouter, LocalHubRouter, Target } from "../hub/routing/router.js";
import type { CloseOptions, Member, PresenceEvent } from "../hub/types.js";
import type { Completion } from "../protocol/messages.js";
import type { Subscription } from "../brokers/redis/subscriber.js";
import { packCompletion, unpackCompletion } from "./messages/completion.js";
import type { Context } from "./services.js";
import { dismantle, type Frame, RelayedMessage, type Request } from "./messages/envelope.js";
import { quote } from "./presence/writer.js";
import { Presence } from "./presence/reader.js";

/** Reaches one hub's connections on every server. */
export class ClusterRouter implements HubRouter {
  readonly presence: Presence;
  readonly #context: Context;
  readonly #hub: string;
  readonly #local: LocalHubRouter;
  readonly #base: string;
  /** The channels that this server's connections need, and how many need each. */
  readonly #channels = new Map<string, { readonly subscription: Subscription; count: number }>();

  constructor(context: Context, hub: string, local: LocalHubRouter) {
    const name = encodeURIComponent(hub);
    this.presence = new Presence(context, name, local);
    this.#context = context;
    this.#hub = hub;
    this.#local = local;
    this.#base = `${context.prefix}:hub:${name}:`;
  }

  send(target: Target, outgoing: OutgoingMessage): void {
    const routes = this.#routes(target);
    if (routes.length === 0) return this.#local.send(target, outgoing);
    // Both encodings are made first, so that a value which one refuses reaches nobody.
    const { label, bodies } = dismantle(outgoing);
    const { post } = this.#context;
    const receipt = post.receiptForSend();
    for (const [channel, names] of routes) {
      const head = { type: "send", hub: this.#hub, target: { ...target, names }, label } as const;
      post.send(channel, { head, bodies }, receipt);
    }
    this.#local.send(target, outgoing);
  }

  async ask(
    connectionId: string,
    invocationId: string,
    outgoing: OutgoingMessage,
    signal: AbortSignal,
  ): Promise<Completion> {
    if (this.#isLocal(connectionId)) return this.#local.ask(connectionId, invocationId, outgoing, signal);
    const { label, bodies } = dismantle(outgoing);
    const request = { type: "ask", hub: this.#hub, connectionId, invocationId, label } as const;
    const [answer] = (await this.#context.peers.request(this.#ownerOf(connectionId), request, bodies, signal)) ?? [];
    if (!answer) throw noSuchConnection(connectionId);
    return unpackCompletion(answer);
  }

  async join(connectionId: string, group: string): Promise<void> {
    if (!this.#isLocal(connectionId)) return this.#request({ type: "join", hub: this.#hub, connectionId, group });
    await this.#local.join(connectionId, group);
    await this.#inForce(this.#channelOf("groups", group));
  }

  async leave(connectionId: string, group: string): Promise<void> {
    if (!this.#isLocal(connectionId)) return this.#request({ type: "leave", hub: this.#hub, connectionId, group });
    await this.#local.leave(connectionId, group);
    await this.#inForce();
  }

  async close(target: Target, reason: string | undefined, options: CloseOptions): Promise<void> {
    await this.#local.close(target, reason, options);
    const hub = this.#hub;
    const parting = { reason: reason ? String(reason) : undefined, allowReconnect: options.allowReconnect === true };
    // Read first, so that a user who comes straight back is not closed a second time.
    const ids = target.kind === "connections" ? target.names : (await this.members(target)).map((m) => m.connectionId);
    // Presence does not have the connections that are still on their way in, so every server is asked too.
    const servers =
      target.kind === "users" ? await this.presence.ledger.userCloses.record(target.names, parting.reason) : [];
    const closeUsers = { type: "closeUsers", hub, connectionId: "", userIds: target.names, ...parting } as const;
    await Promise.all([
      ...servers.filter((id) => !this.#isLocal(id)).map((server) => this.#request(closeUsers, server)),
      ...ids
        .filter((id) => !this.#isLocal(id))
        .map((connectionId) => this.#request({ type: "close", hub, connectionId, ...parting })),
      this.#inForce(),
    ]);
  }

  mapped(): void {
    this.presence.ledger.lease();
  }

  members(target: Target): Promise<Member[]> {
    return this.presence.members(target);
  }

  count(target: Target): Promise<number> {
    return this.presence.count(target);
  }

  groupsOf(connectionId: string): Promise<string[]> {
    return (this.#isLocal(connectionId) ? this.#local : this.presence).groupsOf(connectionId);
  }

  users(): Promise<string[]> {
    return this.presence.users();
  }

  watch(listener: (event: PresenceEvent) => unknown): () => void {
    return this.presence.watch(listener);
  }

  changed(change: Change): void {
    const channels = "group" in change ? [this.#channelOf("groups", change.group)] : this.#channelsOf(change);
    for (const channel of channels) this.#need(channel, change.type === "enter" || change.type === "join" ? 1 : -1);
    this.presence.ledger.record(change);
  }

  reachable(member: Member): Promise<void> {
    return this.#inForce(...this.#channelsOf(member));
  }

  deliver({ head, bodies }: Frame): void {
    if (head.type === "send") this.#local.send(head.target, new RelayedMessage(head.label, bodies));
  }

  /** Does what another server asks for one of this server's connections. */
  async serve(request: Request, bodies: Frame["bodies"], signal: AbortSignal): Promise<Frame["bodies"]> {
    const { connectionId } = request;
    if (request.type === "ask") {
      const outgoing = new RelayedMessage(request.label, bodies);
      return [packCompletion(await this.#local.ask(connectionId, request.invocationId, outgoing, signal))];
    }
    if (request.type === "close") {
      await this.close({ kind: "connections", names: [connectionId], except: [] }, request.reason, request);
    } else if (request.type === "closeUsers") {
      await this.#local.close({ kind: "users", names: request.userIds, except: [] }, request.reason, request);
      await this.#inForce();
    } else if (request.type === "join") await this.join(connectionId, request.group);
    else if (request.type === "leave") await this.leave(connectionId, request.group);
    return [];
  }

  async #request(request: Request, server = this.#ownerOf(request.connectionId)): Promise<void> {
    const { peers, leaseMs } = this.#context;
    const stop = new AbortController();
    const message = `The server ${server} did not answer within ${leaseMs} ms. Try again.`;
    const deadline = setTimeout(() => stop.abort(localError("TIMEOUT", message)), leaseMs);
    await peers.request(server, request, [], stop.signal).finally(() => clearTimeout(deadline));
  }

  /** It never fails: a server goes on serving its own connections, and makes up for the rest when Redis is back. */
  async #inForce(...channels: string[]): Promise<void> {
    const subscribed = channels.map((channel) => this.#channels.get(channel)?.subscription.ready);
    await Promise.allSettled([...subscribed, this.presence.ledger.settled]);
  }

  #need(channel: string, by: 1 | -1): void {
    const entry = this.#channels.get(channel) ?? {
      subscription: this.#context.post.listen(channel, (frame) => this.deliver(frame)),
      count: 0,
    };
    this.#channels.set(channel, entry);
    entry.count += by;
    if (entry.count > 0) return;
    this.#channels.delete(channel);
    entry.subscription.stop();
  }

  #routes({ kind, names }: Target): [channel: string, names: readonly string[]][] {
    if (kind === "all") return [[`${this.#base}all`, names]];
    if (kind !== "connections") return names.map((name) => [this.#channelOf(kind, name), [name]]);
    const byChannel = new Map<string, string[]>();
    for (const id of names) {
      if (this.#isLocal(id)) continue;
      const channel = this.#context.peers.channelOf(this.#ownerOf(id));
      if (!byChannel.get(channel)?.push(id)) byChannel.set(channel, [id]);
    }
    return [...byChannel];
  }

  #channelsOf({ userId }: Member): string[] {
    return [`${this.#base}all`, ...(userId === undefined ? [] : [this.#channelOf("users", userId)])];
  }

  #channelOf(kind: "groups" | "users", name: string): string {
    return `${this.#base}${kind}:${quote(name)}`;
  }

  #ownerOf(connectionId: string): string {
    return connectionId.slice(0, this.#context.host.id.length);
  }

  #isLocal(connectionId: string): boolean {
    return connectionId.startsWith(this.#context.host.id);
  }
}
