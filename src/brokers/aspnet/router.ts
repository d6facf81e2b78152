import { localError } from "../../contract/errors.js";
import type { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import type { Change, HubRouter, LocalHubRouter, Target } from "../../hub/routing/router.js";
import type { CloseOptions, Member } from "../../hub/types.js";
import type { Completion } from "../../protocol/messages.js";
import { readDelivery, writeDelivery } from "./format.js";
import { framesOf, PublishedMessage } from "./frames.js";
import { GroupChanges } from "./groups.js";
import type { HubChannels } from "./hub-channels.js";
import { LocalConnections } from "./local-connections.js";
import { ClientResults } from "./results.js";

/** One hub's connections, on this server and on every other that speaks ASP.NET Core's format. */
export class AspNetRouter implements HubRouter {
  readonly #channels: HubChannels;
  readonly #local: HubRouter;
  readonly #connections: LocalConnections;
  readonly #changes: GroupChanges;
  readonly #results: ClientResults;

  constructor(channels: HubChannels, local: LocalHubRouter, options: { ackTimeoutMs: number; isCluster: boolean }) {
    this.#channels = channels;
    this.#local = local;
    this.#connections = new LocalConnections(channels, local, (kind, names, data) => this.#received(kind, names, data));
    this.#changes = new GroupChanges(
      channels,
      (...change) => this.#connections.change(...change),
      options.ackTimeoutMs,
    );
    this.#results = new ClientResults(channels, local, options.isCluster);
  }

  send(target: Target, outgoing: OutgoingMessage): void {
    const { kind, names, except } = target;
    const channels = this.#channels;
    if (kind === "users" && except.length > 0) throw unsupported("leave connections out of a send to users");
    const isRemote = (id: string): boolean => !this.#connections.has(id) && !except.includes(id);
    const routes =
      kind === "all"
        ? [channels.names.all]
        : (kind === "connections" ? names.filter(isRemote) : names).map(channels.names[kind]);
    // This server has already delivered to its own clients, so they are served even in an outage. To skip the message
    // when it comes back, it adds its own name to the excluded ids, where other servers ignore it.
    const data =
      routes.length > 0 && writeDelivery({ except: [channels.server, ...except], frames: framesOf(outgoing) });
    this.#local.send(target, outgoing);
    if (data) for (const channel of routes) channels.send(channel, data);
  }

  ask(connectionId: string, invocationId: string, outgoing: OutgoingMessage, signal: AbortSignal): Promise<Completion> {
    const asked = this.#connections.knows(connectionId) ? this.#local : this.#results;
    return asked.ask(connectionId, invocationId, outgoing, signal);
  }

  join(connectionId: string, group: string): Promise<void> {
    return this.#changes.change(true, connectionId, group);
  }

  leave(connectionId: string, group: string): Promise<void> {
    return this.#changes.change(false, connectionId, group);
  }

  changed(change: Change): void {
    this.#connections.changed(change);
  }

  reachable(member: Member): Promise<void> {
    return this.#connections.reachable(member);
  }

  async groupsOf(connectionId: string): Promise<string[]> {
    if (!this.#connections.knows(connectionId)) throw unsupported("list the groups of another server's connection");
    return this.#local.groupsOf(connectionId);
  }

  async close(target: Target, reason: string | undefined, options: CloseOptions): Promise<void> {
    const isLocal = target.kind === "connections" && target.names.every((id) => this.#connections.knows(id));
    if (!isLocal) throw unsupported("close connections on other servers");
    return this.#local.close(target, reason, options);
  }

  async members(): Promise<never> {
    throw unsupported("list connections across servers");
  }

  async count(): Promise<never> {
    throw unsupported("count connections across servers");
  }

  async users(): Promise<never> {
    throw unsupported("list users across servers");
  }

  watch(): never {
    throw unsupported("watch presence across servers");
  }

  #received(kind: Target["kind"], names: string[], data: Buffer): void {
    const { except, frames, reply } = readDelivery(data);
    if (except[0] === this.#channels.server) return;
    if (reply && kind === "connections") this.#results.forward(names[0] as string, frames, reply);
    else this.#local.send({ kind, names, except }, new PublishedMessage(frames, this.#channels));
  }
}

function unsupported(what: string): Error {
  const fix = "Once no .NET server is left, change to redisBackplane.";
  return localError("NOT_IMPLEMENTED", `ASP.NET Core's backplane format has no way to ${what}. ${fix}`);
}
