import type { Contract } from "../contract/contract.js";
import type { AuthResult, Guarded } from "./auth/authorizer.js";
import type { UserClose } from "./auth/closed-users.js";
import type { HubInstance } from "./hub-instance.js";
import type { HubOptions } from "./implement.js";

/** A hub as it is served at a path. */
export interface MountedHub extends Guarded {
  readonly contract: Contract;
  readonly handlers: object;
  readonly options: HubOptions;
  /** What the names of its members begin with on the wire. */
  readonly prefix: string;
  readonly instance: HubInstance;
}

export type HubAuth = AuthResult<MountedHub>;

/** Calls the listener if a hub that has let the user in closes them. Returns the way to stop. */
export function onUserClosed(auths: Iterable<HubAuth>, listener: (close: UserClose) => void): () => void {
  const stops = [...auths].flatMap(({ userId, hubs }) =>
    userId === undefined ? [] : hubs.map(({ instance }) => instance.localRouter.closedUsers.listen(userId, listener)),
  );
  return () => {
    for (const stop of stops) stop();
  };
}

/** How a hub has closed the user since they were let in, if it has. */
export function closedSince({ userId, hubs, began }: HubAuth): UserClose | undefined {
  if (userId === undefined) return undefined;
  return hubs.map(({ instance }) => instance.localRouter.closedUsers.since(userId, began)).find(Boolean);
}
