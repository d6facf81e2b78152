import type { HubRouter, Target } from "../../hub/routing/router.js";
import type { Memberships } from "./memberships.js";

export const target = (kind: Target["kind"], name?: string, except: readonly string[] = []): Target => ({
  kind,
  names: name === undefined ? [] : [name],
  except,
});

/**
 * Puts one hub's users in groups. A change writes the table and then lists the user's connections, while a new
 * connection is listed and then reads the table. So a connection that arrives during a change cannot miss it.
 */
export class UserGroups {
  readonly #hub: string;
  readonly #router: HubRouter;
  readonly #table: Memberships;

  constructor(hub: string, router: HubRouter, table: Memberships) {
    this.#hub = hub;
    this.#router = router;
    this.#table = table;
  }

  async add(user: string, group: string, ttlMs: number): Promise<void> {
    await (ttlMs > 0 ? this.#table.add(this.#hub, user, group, ttlMs) : this.#table.remove(this.#hub, user, group));
    await this.#each(user, (id) => this.#router.join(id, group));
  }

  /** With no group, removes the user from all groups. */
  async remove(user: string, group?: string): Promise<void> {
    await this.#table.remove(this.#hub, user, group);
    await this.#each(user, (id) => (group === undefined ? leaveAll(this.#router, id) : this.#router.leave(id, group)));
  }

  async has(user: string, group: string): Promise<boolean> {
    if ((await this.#table.groupsOf(this.#hub, user)).includes(group)) return true;
    return (await this.#each(user, (id) => this.#router.groupsOf(id))).flat().includes(group);
  }

  /** Puts a new connection in its user's groups. */
  async addConnection(connectionId: string, user: string): Promise<void> {
    const groups = await this.#table.groupsOf(this.#hub, user);
    if (groups.length === 0) return;
    await Promise.all(groups.map((group) => this.#router.join(connectionId, group)));
    // Read again, since the user may have been removed from a group between the first read and the join.
    const still = await this.#table.groupsOf(this.#hub, user);
    await Promise.all(groups.map((group) => still.includes(group) || this.#router.leave(connectionId, group)));
  }

  async #each<T>(user: string, act: (connectionId: string) => Promise<T>): Promise<T[]> {
    const members = await this.#router.members(target("users", user));
    return Promise.all(members.map(({ connectionId }) => act(connectionId)));
  }
}

export async function leaveAll(router: HubRouter, connectionId: string): Promise<void> {
  await Promise.all((await router.groupsOf(connectionId)).map((group) => router.leave(connectionId, group)));
}
