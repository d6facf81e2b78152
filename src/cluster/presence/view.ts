import type { GroupEvent, PresenceEvent, UserEvent } from "../../hub/types.js";

interface Entry {
  /** A `join` or an `online`. */
  readonly event: PresenceEvent;
  /** How many outages there had been when the table was last known to have it. */
  seenAfter: number;
}

export const isArrival = ({ type }: PresenceEvent): boolean => type === "join" || type === "online";

export const departureOf = (event: PresenceEvent): PresenceEvent =>
  "group" in event ? { ...event, type: "leave" } : { ...event, type: "offline" };

/** Who is in each group and who is online: the result of folding presence events. */
export class PresenceView {
  readonly #users = new Map<string, Entry>();
  readonly #groups = new Map<string, Map<string, Entry>>();

  /** The membership or the user that an event is about. */
  find(event: PresenceEvent): Entry | undefined {
    return "group" in event ? this.#groups.get(event.group)?.get(event.connectionId) : this.#users.get(event.userId);
  }

  /** Returns false if the event changes nothing. */
  apply(event: PresenceEvent, seenAfter = 0): boolean {
    if (isArrival(event) === (this.find(event) !== undefined)) return false;
    const entry = isArrival(event) ? { event, seenAfter } : undefined;
    if ("group" in event) this.#setMember(event, entry);
    else this.#setUser(event, entry);
    return true;
  }

  users(): Entry[] {
    return [...this.#users.values()];
  }

  membersOf(group: string): Entry[] {
    return [...(this.#groups.get(group)?.values() ?? [])];
  }

  allMembers(): Entry[] {
    return [...this.#groups.keys()].flatMap((group) => this.membersOf(group));
  }

  #setUser({ userId }: UserEvent, entry: Entry | undefined): void {
    if (entry) this.#users.set(userId, entry);
    else this.#users.delete(userId);
  }

  #setMember({ group, connectionId }: GroupEvent, entry: Entry | undefined): void {
    const members = this.#groups.get(group) ?? new Map<string, Entry>();
    if (entry) members.set(connectionId, entry);
    else members.delete(connectionId);
    if (members.size > 0) this.#groups.set(group, members);
    else this.#groups.delete(group);
  }
}
