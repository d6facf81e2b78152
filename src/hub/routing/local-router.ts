import { localError, publicError } from "../../contract/errors.js";
import type { Completion } from "../../protocol/messages.js";
import type { Logger } from "../../util/logger.js";
import { nextTurn } from "../../util/next-turn.js";
import { ClosedUsers } from "../auth/closed-users.js";
import type { Outbox } from "../outbound/outbox.js";
import type { Encoder, OutgoingMessage } from "../outbound/outgoing-message.js";
import type { PendingResults } from "../outbound/pending-results.js";
import type { ConnectionSettings } from "../settings.js";
import type { CloseOptions, GroupEvent, Member, PresenceEvent } from "../types.js";
import { Watchers } from "./presence.js";
import type { Change, LocalHubRouter, Target } from "./router.js";

/** What a router needs of a connection on this server. */
export interface LocalConnection {
  readonly id: string;
  readonly auth: { readonly userId: string | undefined };
  readonly settings: ConnectionSettings;
  readonly outbox: Outbox;
  readonly results: PendingResults;
  kick(reason: string | undefined, options?: CloseOptions): void;
  /** Events of the hub that has this router may have been lost. */
  missedEvents(router: LocalHubRouter): void;
}

/** A connection, with its groups in this hub. */
interface Entry {
  readonly id: string;
  readonly userId: string | undefined;
  readonly connection: LocalConnection;
  readonly outbox: Outbox;
  /** By `performance.now()`, as is the time at which it joined each group. */
  readonly enteredAt: number;
  groups: Map<string, number> | undefined;
  /** Stops each presence listener that the connection's calls have added. */
  watches: Set<() => void> | undefined;
}

/** A whole number takes no memory of its own. */
const now = (): number => Math.floor(performance.now());

type Index = Map<string, Set<Entry>>;

/** Telling a connection of missed events runs the application's hook, so telling all at once would stall the server. */
const TOLD_PER_TURN = 32;

/** The connections of one hub on this server, by id, group and user. */
export class LocalRouter implements LocalHubRouter {
  onChange: ((change: Change) => void) | undefined;
  readonly closedUsers = new ClosedUsers();
  readonly #entries = new Map<string, Entry>();
  readonly #groups: Index = new Map();
  readonly #users: Index = new Map();
  /** How many connections use each encoder. */
  readonly #encoders = new Map<Encoder, number>();
  /** The connections that wait for their turn to be told of missed events. */
  readonly #untold = new Set<LocalConnection>();
  readonly #watchers: Watchers;
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#watchers = new Watchers(logger);
    this.#logger = logger;
  }

  get sizes(): { groups: number; users: number } {
    return { groups: this.#groups.size, users: this.#users.size };
  }

  add(connection: LocalConnection): void {
    const { id, outbox } = connection;
    const entry: Entry = {
      id,
      userId: connection.auth.userId,
      connection,
      outbox,
      enteredAt: now(),
      groups: undefined,
      watches: undefined,
    };
    this.#entries.set(id, entry);
    this.#countEncoder(entry, 1);
    this.onChange?.({ type: "enter", ...memberOf(entry) });
    const { userId } = entry;
    if (userId !== undefined && addTo(this.#users, userId, entry)) this.#watchers.emit({ type: "online", userId });
  }

  /** Gives the groups that the connection was in. */
  remove(connectionId: string): string[] {
    const entry = this.#entries.get(connectionId);
    if (!entry) return [];
    for (const stop of entry.watches ?? []) stop();
    const groups = [...(entry.groups?.keys() ?? [])];
    for (const group of groups) this.#leave(entry, group);
    const { userId } = entry;
    if (userId !== undefined && removeFrom(this.#users, userId, entry))
      this.#watchers.emit({ type: "offline", userId });
    this.#entries.delete(connectionId);
    this.#countEncoder(entry, -1);
    this.onChange?.({ type: "exit", ...memberOf(entry) });
    return groups;
  }

  placeOf(connectionId: string): ReturnType<LocalHubRouter["placeOf"]> {
    const entry = this.#entries.get(connectionId);
    return entry && { userId: entry.userId, groups: [...(entry.groups?.keys() ?? [])] };
  }

  joinedAfter(target: Target, time: number): string[] {
    const [group = ""] = target.names;
    const joinedAt = (entry: Entry): number =>
      (target.kind === "groups" && entry.groups?.get(group)) || entry.enteredAt;
    return this.#find(target).flatMap((entry) => (joinedAt(entry) > time ? entry.id : []));
  }

  /** What is stopped when a connection ends, or `undefined` if it already has. */
  watchesOf(connectionId: string): Set<() => void> | undefined {
    const entry = this.#entries.get(connectionId);
    if (entry) entry.watches ??= new Set();
    return entry?.watches;
  }

  send(target: Target, outgoing: OutgoingMessage): void {
    const { kind, names, except } = target;
    const excluded = except.length > 0 ? new Set(except.map((id) => this.#entries.get(id))) : undefined;
    if (this.#encoders.size > 1) this.#encodeFor(target, outgoing, excluded);
    if (kind === "all") return fanOut(this.#entries.values(), outgoing, excluded);
    for (const name of names) {
      if (kind === "connections") {
        const entry = this.#entries.get(name);
        if (entry && !excluded?.has(entry)) deliver(entry, outgoing);
      } else {
        const entries = this.#named(kind, name);
        if (entries) fanOut(entries, outgoing, excluded);
      }
    }
  }

  async ask(
    connectionId: string,
    invocationId: string,
    outgoing: OutgoingMessage,
    signal: AbortSignal,
  ): Promise<Completion> {
    const entry = this.#entries.get(connectionId);
    if (!entry) throw noSuchConnection(connectionId);
    return entry.connection.results.ask(invocationId, outgoing, signal);
  }

  async join(connectionId: string, group: string): Promise<void> {
    const entry = this.#entries.get(connectionId);
    if (!entry) {
      const fix = "It may have ended. groups.add takes the connection's id first, then the group.";
      return this.#logger.debug({ connectionId, group }, `No such connection to add to a group. ${fix}`);
    }
    if (entry.groups?.has(group)) return;
    const { maxGroups } = entry.connection.settings;
    entry.groups ??= new Map();
    if (entry.groups.size >= maxGroups) {
      throw publicError("LIMIT_EXCEEDED", `A connection can be in ${maxGroups} groups. Leave one, or raise maxGroups.`);
    }
    entry.groups.set(group, now());
    addTo(this.#groups, group, entry);
    this.#announce({ type: "join", group, ...memberOf(entry) });
  }

  async leave(connectionId: string, group: string): Promise<void> {
    const entry = this.#entries.get(connectionId);
    if (entry) this.#leave(entry, group);
  }

  async members(target: Target): Promise<Member[]> {
    return this.#find(target).map(memberOf);
  }

  async count({ kind, names }: Target): Promise<number> {
    if (kind === "all") return this.#entries.size;
    return names.reduce((total, name) => total + (this.#named(kind, name)?.size ?? 0), 0);
  }

  async groupsOf(connectionId: string): Promise<string[]> {
    return [...(this.#entries.get(connectionId)?.groups?.keys() ?? [])];
  }

  async users(): Promise<string[]> {
    return [...this.#users.keys()];
  }

  async close(target: Target, reason: string | undefined, options: CloseOptions): Promise<void> {
    for (const { connection } of this.#find(target)) connection.kick(reason, options);
    if (target.kind !== "users") return;
    const close = { reason: reason ? String(reason) : undefined, allowReconnect: options.allowReconnect };
    for (const userId of target.names) this.closedUsers.add(userId, close);
  }

  watch(listener: (event: PresenceEvent) => unknown): () => void {
    return this.#watchers.add(listener);
  }

  missedEvents(): void {
    const isTelling = this.#untold.size > 0;
    for (const { connection } of this.#entries.values()) this.#untold.add(connection);
    if (!isTelling) this.#tellSome();
  }

  #tellSome(): void {
    let told = 0;
    for (const connection of this.#untold) {
      if (told++ === TOLD_PER_TURN) return void nextTurn(() => this.#tellSome());
      this.#untold.delete(connection);
      connection.missedEvents(this);
    }
  }

  #countEncoder({ outbox: { encoder } }: Entry, by: 1 | -1): void {
    const count = (this.#encoders.get(encoder) ?? 0) + by;
    if (count > 0) this.#encoders.set(encoder, count);
    else this.#encoders.delete(encoder);
  }

  /** Makes each encoding that a recipient needs before any is served, so that a value which one refuses reaches nobody. */
  #encodeFor({ kind, names }: Target, outgoing: OutgoingMessage, excluded: Set<Entry | undefined> | undefined): void {
    const encoded: Encoder[] = [];
    for (const entries of kind === "all"
      ? [this.#entries.values()]
      : names.map((name) => this.#named(kind, name) ?? [])) {
      for (const entry of entries) {
        const { encoder } = entry.outbox;
        if (encoded.includes(encoder) || excluded?.has(entry)) continue;
        outgoing.alone(encoder);
        if (encoded.push(encoder) === this.#encoders.size) return;
      }
    }
  }

  #find({ kind, names }: Target): Entry[] {
    return kind === "all" ? [...this.#entries.values()] : names.flatMap((name) => [...(this.#named(kind, name) ?? [])]);
  }

  #named(kind: Exclude<Target["kind"], "all">, name: string): ReadonlySet<Entry> | undefined {
    if (kind === "groups") return this.#groups.get(name);
    if (kind === "users") return this.#users.get(name);
    kind satisfies "connections";
    const entry = this.#entries.get(name);
    return entry && new Set([entry]);
  }

  #leave(entry: Entry, group: string): void {
    if (!entry.groups?.delete(group)) return;
    removeFrom(this.#groups, group, entry);
    this.#announce({ type: "leave", group, ...memberOf(entry) });
  }

  #announce(event: GroupEvent): void {
    this.onChange?.(event);
    this.#watchers.emit(event);
  }
}

export function noSuchConnection(connectionId: string): Error {
  return localError("NO_SUCH_CONNECTION", `Connection '${connectionId}' does not exist.`);
}

function fanOut(
  entries: Iterable<Entry>,
  outgoing: OutgoingMessage,
  excluded: Set<Entry | undefined> | undefined,
): void {
  for (const entry of entries) if (excluded === undefined || !excluded.has(entry)) deliver(entry, outgoing);
}

function deliver({ outbox }: Entry, outgoing: OutgoingMessage): void {
  if (outgoing.whenSlow === undefined) outbox.push(outgoing);
  else outbox.pushUnlessSlow(outgoing);
}

function memberOf({ id, userId }: Entry): Member {
  return { connectionId: id, userId };
}

/** Says whether it is the first. */
function addTo(index: Index, name: string, entry: Entry): boolean {
  const entries = index.get(name);
  if (entries) entries.add(entry);
  else index.set(name, new Set([entry]));
  return entries === undefined;
}

/** Says whether it was the last. */
function removeFrom(index: Index, name: string, entry: Entry): boolean {
  const entries = index.get(name);
  return entries?.delete(entry) === true && entries.size === 0 && index.delete(name);
}
