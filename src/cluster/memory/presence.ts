import type { Member, PresenceEvent } from "../../hub/types.js";
import { SetMap } from "../../util/set-map.js";
import type { PresenceChange, PresenceFilter, PresenceTable } from "../broker.js";

/** One hub's presence on all the servers of a memory broker. */
export class MemoryPresence {
  readonly #emit: (event: PresenceEvent) => void;
  /** When each server's lease ends. */
  readonly #leases = new Map<string, number>();
  readonly #members = new Map<string, Member>();
  readonly #byServer = new SetMap<string>();
  readonly #byGroup = new SetMap<Member>();
  readonly #byUser = new SetMap<Member>();
  readonly #groupsOf = new SetMap<string>();

  constructor(emit: (event: PresenceEvent) => void) {
    this.#emit = emit;
  }

  tableOf(server: string): Omit<PresenceTable, "watch"> {
    const hasLease = (id: string): boolean => (this.#leases.get(id) ?? 0) > performance.now();
    return {
      update: async (changes, ttlMs) => {
        const hadLease = hasLease(server);
        this.#leases.set(server, performance.now() + ttlMs);
        for (const change of changes) this.#apply(server, change);
        return hadLease;
      },
      removeExpired: async () => {
        for (const dead of [...this.#leases.keys()].filter((id) => !hasLease(id))) {
          for (const connectionId of this.#byServer.get(dead) ?? []) this.#apply(dead, { type: "exit", connectionId });
          this.#leases.delete(dead);
        }
        return false;
      },
      servers: async () => [...this.#leases.keys()].filter(hasLease),
      ownConnections: async () => [...(this.#byServer.get(server) ?? [])],
      serverOf: async (connectionId) =>
        [...this.#leases.keys()].find((id) => hasLease(id) && this.#byServer.get(id)?.has(connectionId)),
      list: async () =>
        [...this.#members].map(([id, member]) => ({ ...member, groups: [...(this.#groupsOf.get(id) ?? [])] })),
      members: async (filter) => [...this.#find(filter).values()].map((member) => ({ ...member })),
      count: async (filter) => this.#find(filter).size,
      groupsOf: async (connectionId) => [...(this.#groupsOf.get(connectionId) ?? [])],
      users: async () => [...this.#byUser.keys()],
    };
  }

  #find({ group, userId, connectionId }: PresenceFilter): Set<Member> | Map<string, Member> {
    if (connectionId !== undefined) {
      const member = this.#members.get(connectionId);
      return new Set(member && [member]);
    }
    if (group !== undefined) return this.#byGroup.get(group) ?? new Set();
    return userId === undefined ? this.#members : (this.#byUser.get(userId) ?? new Set());
  }

  #apply(server: string, change: PresenceChange): void {
    const { connectionId } = change;
    const known = this.#members.get(connectionId);
    const member = known ?? (change.type === "enter" && { connectionId, userId: change.userId });
    if (!member) return;
    const { userId } = member;
    if ("group" in change) return this.#changeGroup(change.type, member, change.group);
    if (change.type === "enter") {
      this.#members.set(connectionId, member);
      this.#byServer.add(server, connectionId);
      if (userId !== undefined && this.#byUser.add(userId, member)) this.#emit({ type: "online", userId });
      return this.#setGroups(member, new Set(change.groups));
    }
    this.#setGroups(member, new Set());
    this.#members.delete(connectionId);
    this.#byServer.remove(server, connectionId);
    if (userId !== undefined && this.#byUser.remove(userId, member)) this.#emit({ type: "offline", userId });
  }

  #setGroups(member: Member, groups: ReadonlySet<string>): void {
    for (const group of [...groups, ...(this.#groupsOf.get(member.connectionId) ?? [])])
      this.#changeGroup(groups.has(group) ? "join" : "leave", member, group);
  }

  #changeGroup(type: "join" | "leave", member: Member, group: string): void {
    const isMember = this.#byGroup.get(group)?.has(member) ?? false;
    if (isMember === (type === "join")) return;
    const change = isMember ? "remove" : "add";
    this.#byGroup[change](group, member);
    this.#groupsOf[change](member.connectionId, group);
    this.#emit({ type, group, ...member });
  }
}
