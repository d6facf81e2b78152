import type { HubRouter, Target } from "../../hub/routing/router.js";
import type { Memberships } from "./memberships.js";

export const target = (kind: Target["kind"], name?: string, except: readonly string[] = []): Target => ({
  kind,
  names: name === undefined ? [] : [name],
  except,
});

/**
 * Puts one hub's users in groups. The table is written before the connections are listed, and a new connection is
 * listed before it reads the table, so one that arrives during a change is caught by one side or the other.
 */
export class UserGroups {
  readonly #hub: string;
  readonly #board: HubRouter;
  readonly #table: Memberships;

  constructor(hub: string, board: HubRouter, table: Memberships) {
    this.#hub = hub;
    this.#board = board;
    this.#table = table;
  }

  async add(user: string, group: string, ttlMs: number): Promise<void> {
    await (ttlMs > 0 ? this.#table.add(this.#hub, user, group, ttlMs) : this.#table.remove(this.#hub, user, group));
    await this.#each(user, (id) => this.#board.join(id, group));
  }

  /** With no group, all of them. */
  async remove(user: string, group?: string): Promise<void> {
    await this.#table.remove(this.#hub, user, group);
    await this.#each(user, (id) => (group === undefined ? leaveAll(this.#board, id) : this.#board.leave(id, group)));
  }

  async has(user: string, group: string): Promise<boolean> {
    if ((await this.#table.groupsOf(this.#hub, user)).includes(group)) return true;
    return (await this.#each(user, (id) => this.#board.groupsOf(id))).flat().includes(group);
  }

  /** Puts a new connection in its user's groups. */
  async addConnection(connectionId: string, user: string): Promise<void> {
    const groups = await this.#table.groupsOf(this.#hub, user);
    if (groups.length === 0) return;
    await Promise.all(groups.map((group) => this.#board.join(connectionId, group)));
    // A removal may have come and gone between the reading and the joining.
    const still = await this.#table.groupsOf(this.#hub, user);
    await Promise.all(groups.map((group) => still.includes(group) || this.#board.leave(connectionId, group)));
  }

  async #each<T>(user: string, act: (connectionId: string) => Promise<T>): Promise<T[]> {
    const members = await this.#board.members(target("users", user));
    return Promise.all(members.map(({ connectionId }) => act(connectionId)));
  }
}

export async function leaveAll(board: HubRouter, connectionId: string): Promise<void> {
  await Promise.all((await board.groupsOf(connectionId)).map((group) => board.leave(connectionId, group)));
}
