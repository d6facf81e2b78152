import { localError } from "../../contract/errors.js";
import type { OutgoingMessage } from "../../hub/outbound/outgoing-message.js";
import type { Change, HubRouter, LocalHubRouter, Target } from "../../hub/routing/router.js";
import type { CloseOptions, Member } from "../../hub/types.js";
import type { Completion } from "../../protocol/messages.js";
import { readDelivery, writeDelivery } from "./format.js";
import { framesOf, PublishedMessage } from "./frames.js";
import { GroupChanges } from "./groups.js";
import type { Line } from "./hub-channels.js";
import { Residents } from "./local-connections.js";
import { Results } from "./results.js";

/** One hub's connections, on this server and on every other that speaks ASP.NET Core's format. */
export class AspNetRouter implements HubRouter {
  readonly #line: Line;
  readonly #local: HubRouter;
  readonly #residents: Residents;
  readonly #changes: GroupChanges;
  readonly #results: Results;

  constructor(line: Line, local: LocalHubRouter, options: { ackTimeoutMs: number; isCluster: boolean }) {
    this.#line = line;
    this.#local = local;
    this.#residents = new Residents(line, local, (kind, names, data) => this.#received(kind, names, data));
    this.#changes = new GroupChanges(line, (...change) => this.#residents.change(...change), options.ackTimeoutMs);
    this.#results = new Results(line, local, options.isCluster);
  }

  send(target: Target, outgoing: OutgoingMessage): void {
    const { kind, names, except } = target;
    const line = this.#line;
    if (kind === "users" && except.length > 0) throw unsupported("leave connections out of a send to users");
    const isRemote = (id: string): boolean => !this.#residents.has(id) && !except.includes(id);
    const channels =
      kind === "all"
        ? [line.channels.all]
        : (kind === "connections" ? names.filter(isRemote) : names).map(line.channels[kind]);
    // This server has delivered already, which keeps its own clients served while Redis is away. It knows the echo by
    // its own name among the excluded ids, where it means nothing to the others.
    const data = channels.length > 0 && writeDelivery({ except: [line.server, ...except], frames: framesOf(outgoing) });
    this.#local.send(target, outgoing);
    if (data) for (const channel of channels) line.post(channel, data);
  }

  ask(connectionId: string, invocationId: string, outgoing: OutgoingMessage, signal: AbortSignal): Promise<Completion> {
    const asked = this.#residents.knows(connectionId) ? this.#local : this.#results;
    return asked.ask(connectionId, invocationId, outgoing, signal);
  }

  join(connectionId: string, group: string): Promise<void> {
    return this.#changes.change(true, connectionId, group);
  }

  leave(connectionId: string, group: string): Promise<void> {
    return this.#changes.change(false, connectionId, group);
  }

  changed(change: Change): void {
    this.#residents.changed(change);
  }

  reachable(member: Member): Promise<void> {
    return this.#residents.reachable(member);
  }

  async groupsOf(connectionId: string): Promise<string[]> {
    if (!this.#residents.knows(connectionId)) throw unsupported("list the groups of another server's connection");
    return this.#local.groupsOf(connectionId);
  }

  async close(target: Target, reason: string | undefined, options: CloseOptions): Promise<void> {
    const isLocal = target.kind === "connections" && target.names.every((id) => this.#residents.knows(id));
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
    if (except[0] === this.#line.server) return;
    if (reply && kind === "connections") this.#results.forward(names[0] as string, frames, reply);
    else this.#local.send({ kind, names, except }, new PublishedMessage(frames, this.#line));
  }
}

function unsupported(what: string): Error {
  const fix = "Once no .NET server is left, change to redisBackplane.";
  return localError("NOT_IMPLEMENTED", `ASP.NET Core's backplane format has no way to ${what}. ${fix}`);
}
