import type { OutgoingMessage } from "../hub/outbound/outgoing-message.js";
import { noSuchConnection } from "../hub/routing/local-router.js";
import type { Change, HubRouter, LocalHubRouter, Target } from "../hub/routing/router.js";
import type { CloseOptions, Member, PresenceEvent } from "../hub/types.js";
import type { Completion } from "../protocol/messages.js";
import { type Addresses, addressOf } from "./addresses.js";
import type { PresenceFilter } from "./broker.js";
import { CountedSubscriptions } from "./counted-subscriptions.js";
import type { BatchPublisher } from "./messages/batch-publisher.js";
import { type Bodies, type ServerMessage, type ServerRequest, serverChannel } from "./messages/envelope.js";
import { packCompletion, packInvocation, RemoteInvocation, unpackCompletion } from "./messages/hub-messages.js";
import type { RequestHandler, ServerRequests } from "./messages/requests.js";
import { MissedCloses } from "./presence/missed-closes.js";
import { PresenceReader } from "./presence/reader.js";
import { PresenceWriter } from "./presence/writer.js";
import type { Receiver } from "./replay/receiver.js";
import type { ClusterServices } from "./services.js";

/** What the routers of one server share. */
export interface Messaging {
  readonly services: ClusterServices;
  readonly publisher: BatchPublisher;
  readonly requests: ServerRequests;
  readonly receiver: Receiver;
  readonly addresses: Addresses;
}

/** A message for more addresses than this is published once, to every server that has connections of the hub. */
const MAX_ADDRESSES = 8;

/** Reaches one hub's connections on every server. */
export class ClusterRouter implements HubRouter, RequestHandler {
  readonly writer: PresenceWriter;
  readonly #services: ClusterServices;
  readonly #publisher: BatchPublisher;
  readonly #requests: ServerRequests;
  readonly #receiver: Receiver;
  readonly #addresses: Addresses;
  readonly #hub: string;
  readonly #local: LocalHubRouter;
  readonly #channelPrefix: string;
  readonly #subscriptions = new CountedSubscriptions();
  readonly #closes: MissedCloses;
  readonly #presence: PresenceReader;

  constructor({ services, publisher, requests, receiver, addresses }: Messaging, hub: string, local: LocalHubRouter) {
    const table = services.broker.presence(hub);
    this.#services = services;
    this.#publisher = publisher;
    this.#requests = requests;
    this.#receiver = receiver;
    this.#addresses = addresses;
    this.#hub = hub;
    this.#local = local;
    this.#channelPrefix = `hub:${encodeURIComponent(hub)}:`;
    this.#closes = new MissedCloses(services, hub, table, local);
    this.writer = new PresenceWriter(services, table, local, this.#closes);
    this.#presence = new PresenceReader(services, table, this.writer);
  }

  send(target: Target, outgoing: OutgoingMessage): void {
    const routes = this.#routes(target);
    if (routes.length === 0) return this.#local.send(target, outgoing);
    // Both encodings are made first, so that a value which one refuses reaches nobody.
    const { label, bodies } = packInvocation(outgoing);
    let counted = false;
    const countOnce = (err: unknown): void => {
      if (counted) return;
      counted = true;
      const messagesNotRelayed = ++this.#services.host.counters.messagesNotRelayed;
      this.#services.warn({ err, messagesNotRelayed }, "Messages are not reaching the other servers.");
    };
    for (const [channel, names] of routes) {
      const head = { type: "send", hub: this.#hub, target: { ...target, names }, label } as const;
      this.#publisher.send(channel, { head, bodies }, countOnce);
    }
    this.#local.send(target, outgoing);
  }

  async ask(
    connectionId: string,
    invocationId: string,
    outgoing: OutgoingMessage,
    signal: AbortSignal,
  ): Promise<Completion> {
    if (this.#addresses.isLocal(connectionId)) return this.#local.ask(connectionId, invocationId, outgoing, signal);
    const { label, bodies } = packInvocation(outgoing);
    const request = { type: "ask", hub: this.#hub, connectionId, invocationId, label } as const;
    const [answer] = (await this.#requests.send(addressOf(connectionId), request, bodies, signal)) ?? [];
    if (!answer) throw noSuchConnection(connectionId);
    return unpackCompletion(answer, this.#services.broker.legacy);
  }

  join(connectionId: string, group: string): Promise<void> {
    return this.#changeGroup("join", connectionId, group);
  }

  leave(connectionId: string, group: string): Promise<void> {
    return this.#changeGroup("leave", connectionId, group);
  }

  async close(target: Target, reason: string | undefined, options: CloseOptions): Promise<void> {
    await this.#local.close(target, reason, options);
    const { kind, names } = target;
    const allowReconnect = options.allowReconnect === true;
    const close = { hub: this.#hub, reason: reason ? String(reason) : undefined, allowReconnect };
    // Read first, so that a user who comes straight back is not closed a second time.
    const ids = kind === "connections" ? names : (await this.members(target)).map((it) => it.connectionId);
    // Presence does not have the connections that are still on their way in, so every server is asked too.
    const servers = kind === "users" ? await this.#closes.recordUsers(names, close.reason) : [];
    const isRemote = (id: string): boolean => !this.#addresses.isLocal(id);
    await Promise.all([
      ...servers.filter(isRemote).map((id) => this.#request(id, { type: "closeUsers", userIds: names, ...close })),
      ...ids.filter(isRemote).map((id) => this.#request(id, { type: "close", connectionId: id, ...close })),
      this.writer.settled,
    ]);
  }

  /** Events for this server's connections may be lost for good. */
  missedEvents(): void {
    this.#local.missedEvents();
  }

  resyncPresence(): void {
    this.#presence.resync();
  }

  mapped(): void {
    this.writer.holdLease();
  }

  async members(target: Target): Promise<Member[]> {
    return (await this.#presence.read((table) => Promise.all(filtersOf(target).map((it) => table.members(it))))).flat();
  }

  async count(target: Target): Promise<number> {
    const counts = await this.#presence.read((table) => Promise.all(filtersOf(target).map((it) => table.count(it))));
    return counts.reduce((total, count) => total + count, 0);
  }

  groupsOf(connectionId: string): Promise<string[]> {
    if (this.#addresses.isLocal(connectionId)) return this.#local.groupsOf(connectionId);
    return this.#presence.read((table) => table.groupsOf(connectionId));
  }

  users(): Promise<string[]> {
    return this.#presence.read((table) => table.users());
  }

  watch(listener: (event: PresenceEvent) => unknown): () => void {
    return this.#presence.watch(listener);
  }

  changed(change: Change): void {
    const by = change.type === "enter" || change.type === "join" ? 1 : -1;
    for (const channel of "group" in change ? [this.#channelOf("groups", change.group)] : this.#channelsOf(change))
      this.#subscriptions.change(channel, by, () => this.#receiver.listen(channel, this.deliver));
    if (!("group" in change)) this.#addresses.change(change.connectionId, by);
    this.writer.record(change);
  }

  async reachable(member: Member): Promise<void> {
    await Promise.all([this.#inForce(this.#channelsOf(member)), this.#addresses.ready(member.connectionId)]);
  }

  /** A message that is late is not for those who have joined since it was sent. */
  readonly deliver = ({ head, bodies }: ServerMessage, _sender: string, sentAt?: number): void => {
    if (head.type !== "send") return;
    let { target } = head;
    if (sentAt !== undefined)
      target = { ...target, except: [...target.except, ...this.#local.joinedAfter(target, sentAt)] };
    this.#local.send(target, new RemoteInvocation(head.label, bodies));
  };

  /** Does what another server asks for this server's connections. */
  async serve(request: ServerRequest, bodies: Bodies, signal: AbortSignal): Promise<Bodies> {
    if (request.type === "ask") {
      const outgoing = new RemoteInvocation(request.label, bodies, request.invocationId);
      const completion = await this.#local.ask(request.connectionId, request.invocationId, outgoing, signal);
      return [packCompletion(completion, this.#services.broker.legacy)];
    }
    if (request.type === "close") {
      await this.close({ kind: "connections", names: [request.connectionId], except: [] }, request.reason, request);
    } else if (request.type === "closeUsers") {
      await this.#local.close({ kind: "users", names: request.userIds, except: [] }, request.reason, request);
      await this.writer.settled;
    } else if (request.type === "join" || request.type === "leave") {
      await this.#changeGroup(request.type, request.connectionId, request.group);
    }
    return [];
  }

  confirmGone(server: string, requests: readonly ServerRequest[]): Promise<boolean> {
    return this.#closes.recordIfGone(server, requests);
  }

  async #changeGroup(type: "join" | "leave", connectionId: string, group: string): Promise<void> {
    if (!this.#addresses.isLocal(connectionId))
      return this.#request(connectionId, { type, hub: this.#hub, connectionId, group });
    await this.#local[type](connectionId, group);
    await this.#inForce(type === "join" ? [this.#channelOf("groups", group)] : []);
  }

  /** `id` is that of a server, or of one of its connections. */
  async #request(id: string, request: ServerRequest): Promise<void> {
    await this.#requests.sendWithin(this.#services.settings.leaseMs, addressOf(id), request);
  }

  /** Resolves once other servers see the changes so far, and reach these channels. It never fails. */
  async #inForce(channels: readonly string[]): Promise<void> {
    await Promise.all([this.#subscriptions.ready(channels), this.writer.settled]);
  }

  #routes({ kind, names }: Target): [channel: string, names: readonly string[]][] {
    if (kind === "all") return [[`${this.#channelPrefix}all`, names]];
    if (kind !== "connections") return names.map((name) => [this.#channelOf(kind, name), [name]]);
    const byChannel = new Map<string, string[]>();
    for (const id of names) {
      if (this.#addresses.isLocal(id)) continue;
      const channel = serverChannel(addressOf(id));
      if (!byChannel.get(channel)?.push(id)) byChannel.set(channel, [id]);
    }
    return byChannel.size > MAX_ADDRESSES
      ? [[`${this.#channelPrefix}all`, [...byChannel.values()].flat()]]
      : [...byChannel];
  }

  #channelsOf({ userId }: Member): string[] {
    return [`${this.#channelPrefix}all`, ...(userId === undefined ? [] : [this.#channelOf("users", userId)])];
  }

  #channelOf(kind: "groups" | "users", name: string): string {
    return `${this.#channelPrefix}${kind}:${JSON.stringify(name)}`;
  }
}

function filtersOf({ kind, names }: Target): PresenceFilter[] {
  if (kind === "all") return [{}];
  const property = { groups: "group", users: "userId", connections: "connectionId" }[kind];
  return names.map((name) => ({ [property]: name }));
}
