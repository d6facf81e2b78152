import { localError, publicError } from "../../contract/errors.js";
import type { Codec } from "../../protocol/codec.js";
import type { Completion } from "../../protocol/messages.js";
import type { Logger } from "../../util/logger.js";
import type { HubConnection } from "../connection/hub-connection.js";
import type { Outbox } from "../outbound/outbox.js";
import type { OutgoingMessage } from "../outbound/outgoing-message.js";
import type { CloseOptions, GroupEvent, Member, PresenceEvent } from "../types.js";
import { ClosedUsers } from "./closed-users.js";
import { Watchers } from "./presence.js";
import type { Change, LocalHubRouter, Target } from "./router.js";

/** A connection's place in one hub. */
export interface Seat {
  readonly id: string;
  readonly userId: string | undefined;
  readonly connection: HubConnection;
  readonly outbox: Outbox;
  groups: Set<string> | undefined;
  /** Stops each presence listener that the connection's calls have added. */
  watches: Set<() => void> | undefined;
}

type Index = Map<string, Set<Seat>>;

/** The connections of one hub on this server, by id, group and user. */
export class LocalRouter implements LocalHubRouter {
  onChange: ((change: Change) => void) | undefined;
  readonly closedUsers = new ClosedUsers();
  readonly #seats = new Map<string, Seat>();
  readonly #groups: Index = new Map();
  readonly #users: Index = new Map();
  /** How many connections use each codec. */
  readonly #codecs = new Map<Codec, number>();
  readonly #watchers: Watchers;
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#watchers = new Watchers(logger);
    this.#logger = logger;
  }

  get sizes(): { seats: number; groups: number; users: number } {
    return { seats: this.#seats.size, groups: this.#groups.size, users: this.#users.size };
  }

  add(connection: HubConnection): void {
    const { id, outbox } = connection;
    const seat: Seat = { id, userId: connection.user?.id, connection, outbox, groups: undefined, watches: undefined };
    this.#seats.set(id, seat);
    this.#countCodec(seat, 1);
    this.onChange?.({ type: "enter", ...memberOf(seat) });
    const { userId } = seat;
    if (userId !== undefined && enter(this.#users, userId, seat)) this.#watchers.emit({ type: "online", userId });
  }

  /** Gives the groups that the connection was in. */
  remove(connectionId: string): string[] {
    const seat = this.#seats.get(connectionId);
    if (!seat) return [];
    for (const stop of seat.watches ?? []) stop();
    const groups = [...(seat.groups ?? [])];
    for (const group of groups) this.#leave(seat, group);
    const { userId } = seat;
    if (userId !== undefined && exit(this.#users, userId, seat)) this.#watchers.emit({ type: "offline", userId });
    this.#seats.delete(connectionId);
    this.#countCodec(seat, -1);
    this.onChange?.({ type: "exit", ...memberOf(seat) });
    return groups;
  }

  placeOf(connectionId: string): ReturnType<LocalHubRouter["placeOf"]> {
    const seat = this.#seats.get(connectionId);
    return seat && { userId: seat.userId, groups: [...(seat.groups ?? [])] };
  }

  /** What is stopped when a connection ends, or `undefined` if it already has. */
  watchesOf(connectionId: string): Set<() => void> | undefined {
    const seat = this.#seats.get(connectionId);
    if (seat) seat.watches ??= new Set();
    return seat?.watches;
  }

  send(target: Target, outgoing: OutgoingMessage): void {
    const { kind, names, except } = target;
    const excluded = except.length > 0 ? new Set(except.map((id) => this.#seats.get(id))) : undefined;
    if (this.#codecs.size > 1) this.#encodeFor(target, outgoing, excluded);
    if (kind === "all") return fanOut(this.#seats.values(), outgoing, excluded);
    for (const name of names) {
      if (kind === "connections") {
        const seat = this.#seats.get(name);
        if (seat && !excluded?.has(seat)) deliver(seat, outgoing);
      } else {
        const seats = this.#named(kind, name);
        if (seats) fanOut(seats, outgoing, excluded);
      }
    }
  }

  async ask(
    connectionId: string,
    invocationId: string,
    outgoing: OutgoingMessage,
    signal: AbortSignal,
  ): Promise<Completion> {
    const seat = this.#seats.get(connectionId);
    if (!seat) throw noSuchConnection(connectionId);
    return seat.connection.results.ask(invocationId, outgoing, signal);
  }

  async join(connectionId: string, group: string): Promise<void> {
    const seat = this.#seats.get(connectionId);
    if (!seat) {
      const fix = "It may have ended. groups.add takes the connection's id first, then the group.";
      return this.#logger.debug({ connectionId, group }, `No such connection to add to a group. ${fix}`);
    }
    if (seat.groups?.has(group)) return;
    const { maxGroups } = seat.connection.settings;
    seat.groups ??= new Set();
    if (seat.groups.size >= maxGroups) {
      throw publicError("LIMIT_EXCEEDED", `A connection can be in ${maxGroups} groups. Leave one, or raise maxGroups.`);
    }
    seat.groups.add(group);
    enter(this.#groups, group, seat);
    this.#announce({ type: "join", group, ...memberOf(seat) });
  }

  async leave(connectionId: string, group: string): Promise<void> {
    const seat = this.#seats.get(connectionId);
    if (seat) this.#leave(seat, group);
  }

  async members(target: Target): Promise<Member[]> {
    return this.#find(target).map(memberOf);
  }

  async count({ kind, names }: Target): Promise<number> {
    if (kind === "all") return this.#seats.size;
    return names.reduce((total, name) => total + (this.#named(kind, name)?.size ?? 0), 0);
  }

  async groupsOf(connectionId: string): Promise<string[]> {
    return [...(this.#seats.get(connectionId)?.groups ?? [])];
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

  #countCodec({ outbox: { codec } }: Seat, by: 1 | -1): void {
    const count = (this.#codecs.get(codec) ?? 0) + by;
    if (count > 0) this.#codecs.set(codec, count);
    else this.#codecs.delete(codec);
  }

  /** Makes each encoding that a recipient needs before any is served, so that a value which one refuses reaches nobody. */
  #encodeFor({ kind, names }: Target, outgoing: OutgoingMessage, excluded: Set<Seat | undefined> | undefined): void {
    const encoded: Codec[] = [];
    for (const seats of kind === "all" ? [this.#seats.values()] : names.map((name) => this.#named(kind, name) ?? [])) {
      for (const seat of seats) {
        const { codec } = seat.outbox;
        if (encoded.includes(codec) || excluded?.has(seat)) continue;
        outgoing.alone(codec);
        if (encoded.push(codec) === this.#codecs.size) return;
      }
    }
  }

  #find({ kind, names }: Target): Seat[] {
    return kind === "all" ? [...this.#seats.values()] : names.flatMap((name) => [...(this.#named(kind, name) ?? [])]);
  }

  #named(kind: Target["kind"], name: string): ReadonlySet<Seat> | undefined {
    if (kind !== "connections") return (kind === "groups" ? this.#groups : this.#users).get(name);
    const seat = this.#seats.get(name);
    return seat && new Set([seat]);
  }

  #leave(seat: Seat, group: string): void {
    if (!seat.groups?.delete(group)) return;
    exit(this.#groups, group, seat);
    this.#announce({ type: "leave", group, ...memberOf(seat) });
  }

  #announce(event: GroupEvent): void {
    this.onChange?.(event);
    this.#watchers.emit(event);
  }
}

export function noSuchConnection(connectionId: string): Error {
  return localError("NO_SUCH_CONNECTION", `Connection '${connectionId}' does not exist.`);
}

function fanOut(seats: Iterable<Seat>, outgoing: OutgoingMessage, excluded: Set<Seat | undefined> | undefined): void {
  for (const seat of seats) if (excluded === undefined || !excluded.has(seat)) deliver(seat, outgoing);
}

function deliver({ outbox }: Seat, outgoing: OutgoingMessage): void {
  if (outgoing.whenSlow === undefined) outbox.push(outgoing);
  else outbox.offer(outgoing);
}

function memberOf({ id, userId }: Seat): Member {
  return { connectionId: id, userId };
}

/** Says whether it is the first. */
function enter(index: Index, name: string, seat: Seat): boolean {
  const seats = index.get(name);
  if (seats) seats.add(seat);
  else index.set(name, new Set([seat]));
  return seats === undefined;
}

/** Says whether it was the last. */
function exit(index: Index, name: string, seat: Seat): boolean {
  const seats = index.get(name);
  return seats?.delete(seat) === true && seats.size === 0 && index.delete(name);
}
