import { isPublic, localError } from "../../contract/errors.js";
import { CallScope } from "../calls/call-scope.js";
import type { Caller } from "../calls/caller.js";
import { runFilters } from "../filters.js";
import type { MountedHub } from "../mounted-hub.js";
import type { LocalConnection } from "../routing/local-router.js";
import type { Disconnect } from "../types.js";

const NEXT_NOT_AWAITED =
  "A filter's onConnected returned before next() had succeeded. Await next() and pass its error on, or throw to refuse.";

/** What the hooks need of their connection. */
export interface HookOwner extends Caller, Omit<LocalConnection, "auth"> {
  /** Once the connection has ended, what its calls are aborted with. */
  readonly lost: Error | undefined;
  /** Called once every server can send to the connection. */
  reachable(): void;
  connected(): void;
  /** A connected hook threw, or a filter has `refused` to let it run. */
  rejected(thrown: unknown, refused: boolean): void;
}

export function hasConnectedHook({ options, instance }: MountedHub): boolean {
  return options.onConnected !== undefined || instance.filters.onConnected.length > 0;
}

/** Adds a connection to each of its hubs, removes it again, and runs the hubs' hooks for both. */
export class ConnectionHooks {
  /** Settles when the connected hooks have run, however they ended. It is absent if there was nothing to wait for. */
  connecting: Promise<void> | undefined;
  readonly #owner: HookOwner;
  /** How many of the hubs' connected hooks have succeeded. Only those hubs are told of the end. */
  #connectedCount = 0;
  /** The scopes of the connected hooks. Their signals last as long as the connection. */
  #scopes: CallScope[] | undefined;

  constructor(owner: HookOwner) {
    this.#owner = owner;
  }

  /** Calls `holdCalls` first if there is anything to wait for. */
  connect(holdCalls: () => void): void {
    const { hubs } = this.#owner.auth;
    for (const hub of hubs) hub.instance.localRouter.add(this.#owner);
    if (hubs.some((hub) => hasConnectedHook(hub) || hub.instance.router.reachable)) {
      holdCalls();
      this.connecting = this.#runConnected(hubs);
    } else {
      this.#connectedCount = hubs.length;
      this.#owner.reachable();
    }
  }

  /** `leftovers` settles when the last of the calls that the client sent before it left has started. */
  disconnect({ reason, error }: Omit<Disconnect, "groups">, leftovers: Promise<void> | undefined): void {
    const { auth, id, services } = this.#owner;
    const places = auth.hubs.map((hub) => ({ hub, groups: hub.instance.localRouter.remove(id) }));
    for (const scope of this.#scopes ?? []) scope.abort(this.#owner.lost as Error);
    if (!auth.hubs.some((hub) => hub.options.onDisconnected || hub.instance.filters.onDisconnected.length > 0)) return;
    const run = async (): Promise<void> => {
      // Defer, so that the hooks do not run inside the send or the hook that ended the connection.
      await undefined;
      await this.connecting;
      await leftovers;
      for (const { hub, groups } of places.slice(0, this.#connectedCount))
        await this.#runDisconnected(hub, { reason, error, groups });
    };
    services.awaitOnClose(run());
  }

  async #runConnected(hubs: readonly MountedHub[]): Promise<void> {
    const owner = this.#owner;
    this.#scopes = [];
    let refused = false;
    try {
      const member = { connectionId: owner.id, userId: owner.auth.userId };
      const pending = hubs.flatMap(({ instance }) => instance.router.reachable?.(member) ?? []);
      if (pending.length > 0) await Promise.all(pending);
      // The handshake's reply is released only now, so that a client that has started can be reached from every server.
      // A hook that refuses at once then also has its Close sent with the reply. Otherwise a stock client would post a
      // ping in between, and report that ping's 404 instead of the refusal.
      owner.reachable();
      for (const [index, hub] of hubs.entries()) {
        const scope = new CallScope(owner, hub);
        if (owner.lost) scope.abort(owner.lost);
        this.#scopes.push(scope);
        await runFilters(
          hub.instance.filters.onConnected,
          (filter, next) => filter.onConnected?.(scope.call, next),
          async () => {
            await hub.options.onConnected?.(scope.call);
            // Counted here, since onDisconnected must follow even if a filter goes on to refuse.
            this.#connectedCount = Math.max(this.#connectedCount, index + 1);
          },
        );
        // Otherwise a filter that drops the promise of `next` would let in whoever the hook or another filter refuses.
        refused = this.#connectedCount === index;
        if (refused) throw localError("REFUSED", NEXT_NOT_AWAITED);
      }
      owner.connected();
    } catch (err) {
      const level = isPublic(err) || owner.lost ? "debug" : "error";
      owner.services.logger[level]({ err, connectionId: owner.id }, "A connected hook failed.");
      owner.rejected(err, refused);
    }
  }

  async #runDisconnected(hub: MountedHub, disconnect: Disconnect): Promise<void> {
    const { id, services, lost } = this.#owner;
    const scope = new CallScope(this.#owner, hub);
    scope.abort(lost as Error);
    try {
      await runFilters(
        hub.instance.filters.onDisconnected,
        (filter, next) => filter.onDisconnected?.(scope.call, disconnect, next),
        () => hub.options.onDisconnected?.(scope.call, disconnect),
      );
    } catch (err) {
      services.logger.error({ err, hub: hub.name, connectionId: id }, "A disconnected hook failed.");
    }
  }
}
