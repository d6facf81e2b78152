import { localError } from "../../contract/errors.js";

export const MAX_GROUPS_OF_USER = 100;
/** Removing expired users scans the whole table, so a table that stays full is scanned only this often. */
const SWEEP_EVERY_MS = 1000;

/** The groups that a user's later connections start out in. A user is named together with the hub. */
export interface Memberships {
  /** Replaces an earlier membership of the group, and keeps the user's newest `MAX_GROUPS_OF_USER`. */
  add(hub: string, user: string, group: string, ttlMs: number): Promise<void>;
  /** With no group, removes the user from all groups. */
  remove(hub: string, user: string, group?: string): Promise<void>;
  /** The user's groups that have not expired, oldest first. */
  groupsOf(hub: string, user: string): Promise<string[]>;
}

export const keyOf = (hub: string, user: string): string => JSON.stringify([hub, user]);

export function tooManyUsers(limit: number): Error {
  const fix = "Remove some, give shorter ttls, or raise maxUsersInGroups.";
  return localError("LIMIT_EXCEEDED", `${limit} users already have stored groups. ${fix}`);
}

interface Entry {
  readonly group: string;
  readonly expiresAt: number;
}

export function memoryMemberships(maxUsers: number): Memberships {
  const users = new Map<string, Entry[]>();
  let sweptAt = 0;

  /** Drops what has expired, and the group if one is named. */
  function prune(key: string, group?: string): Entry[] {
    const now = Date.now();
    const kept = users.get(key)?.filter((entry) => entry.expiresAt > now && entry.group !== group) ?? [];
    if (kept.length > 0) users.set(key, kept);
    else users.delete(key);
    return kept;
  }

  function hasRoom(): boolean {
    if (users.size >= maxUsers && Math.abs(Date.now() - sweptAt) >= SWEEP_EVERY_MS) {
      sweptAt = Date.now();
      for (const key of users.keys()) prune(key);
    }
    return users.size < maxUsers;
  }

  return {
    async add(hub, user, group, ttlMs) {
      const key = keyOf(hub, user);
      const kept = prune(key, group);
      if (kept.length === 0 && !hasRoom()) throw tooManyUsers(maxUsers);
      users.set(key, [...kept, { group, expiresAt: Date.now() + ttlMs }].slice(-MAX_GROUPS_OF_USER));
    },
    async remove(hub, user, group) {
      if (group === undefined) users.delete(keyOf(hub, user));
      else prune(keyOf(hub, user), group);
    },
    groupsOf: async (hub, user) => prune(keyOf(hub, user)).map(({ group }) => group),
  };
}
