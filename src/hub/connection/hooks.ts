import { isPublic, localError } from "../../contract/errors.js";
import { CONNECTED_ID } from "../../protocol/extensions.js";
import { COMPLETION } from "../../protocol/messages.js";
import { Scope } from "../calls/call-scope.js";
import { through } from "../filters.js";
import { OutgoingMessage } from "../outbound/outgoing-message.js";
import type { DisconnectReason } from "../types.js";
import type { HubConnection } from "./hub-connection.js";
import type { MountedHub } from "./hub-path.js";

const NOT_WELCOMED =
  "A filter's onConnected returned before next() had succeeded. Await next() and pass its error on, or throw to refuse.";

/** Gives a connection its place in each of its hubs, takes it away again, and runs the hubs' hooks for both. */
export class Lifecycle {
  readonly #connection: HubConnection;
  /** How many of the connection's hubs have welcomed it. Only those are told when it ends. */
  #welcomed = 0;
  #welcoming: Promise<void> | undefined;
  /** Those of the connected hooks. Their signals last as long as the connection. */
  #scopes: Scope[] | undefined;

  constructor(connection: HubConnection) {
    this.#connection = connection;
  }

  /** Settles when the connected hooks have run, however they ended. */
  get welcoming(): Promise<void> | undefined {
    return this.#welcoming;
  }

  begin(): void {
    const connection = this.#connection;
    const { hubs } = connection.auth;
    for (const hub of hubs) hub.live.localRouter.add(connection);
    const waits = ({ options, live }: MountedHub): unknown =>
      options.onConnected || live.filters.onConnected.length > 0 || live.router.reachable;
    if (hubs.some(waits)) this.#welcoming = this.#welcome(hubs);
    else {
      this.#welcomed = hubs.length;
      connection.greet();
    }
  }

  /** `leftovers` settles when the last of the calls that the client sent before it left has started. */
  end(reason: DisconnectReason, error: Error | undefined, leftovers: Promise<void> | undefined): void {
    const { auth, id, services } = this.#connection;
    const places = auth.hubs.map((hub) => ({ hub, groups: hub.live.localRouter.remove(id) }));
    for (const scope of this.#scopes ?? []) scope.abort(this.#connection.lost as Error);
    if (!auth.hubs.some((hub) => hub.options.onDisconnected || hub.live.filters.onDisconnected.length > 0)) return;
    const farewell = async (): Promise<void> => {
      // Also keeps the hooks out of the send or the hook that ended the connection.
      await undefined;
      await this.#welcoming;
      await leftovers;
      for (const { hub, groups } of places.slice(0, this.#welcomed)) {
        const scope = new Scope(this.#connection, hub);
        scope.abort(this.#connection.lost as Error);
        try {
          const disconnect = { reason, error, groups };
          await through(
            hub.live.filters.onDisconnected,
            (filter, next) => filter.onDisconnected?.(scope.call, disconnect, next),
            () => hub.options.onDisconnected?.(scope.call, disconnect),
          );
        } catch (err) {
          services.logger.error({ err, hub: hub.contract.name, connectionId: id }, "A disconnected hook failed.");
        }
      }
    };
    const running: Promise<void> = farewell().finally(() => services.cleanups.delete(running));
    services.cleanups.add(running);
  }

  async #welcome(hubs: readonly MountedHub[]): Promise<void> {
    const connection = this.#connection;
    connection.dispatcher.hold();
    this.#scopes = [];
    let refused = false;
    try {
      const member = { connectionId: connection.id, userId: connection.user?.id };
      const pending = hubs.flatMap(({ live }) => live.router.reachable?.(member) ?? []);
      if (pending.length > 0) await Promise.all(pending);
      // Only now, so that a client that has started can be reached from every server, and so that a hook's prompt
      // refusal comes with the reply. In between, a stock client would post a ping and report its 404 instead.
      connection.greet();
      for (const [index, hub] of hubs.entries()) {
        const scope = new Scope(connection, hub);
        if (connection.lost) scope.abort(connection.lost);
        this.#scopes.push(scope);
        await through(
          hub.live.filters.onConnected,
          (filter, next) => filter.onConnected?.(scope.call, next),
          async () => {
            await hub.options.onConnected?.(scope.call);
            // Counted here, since the hook is owed its farewell even if a filter goes on to refuse.
            this.#welcomed = Math.max(this.#welcomed, index + 1);
          },
        );
        // Otherwise a filter that drops the promise of `next` would let in whoever the hook or another filter refuses.
        refused = this.#welcomed === index;
        if (refused) throw localError("REFUSED", NOT_WELCOMED);
      }
      if (connection.wireVersion >= 2 && hasHooks(hubs))
        connection.outbox.push(new OutgoingMessage({ type: COMPLETION, invocationId: CONNECTED_ID }));
      connection.dispatcher.release(true);
    } catch (err) {
      const level = isPublic(err) || connection.lost ? "debug" : "error";
      connection.services.logger[level]({ err, connectionId: connection.id }, "A connected hook failed.");
      connection.rejected(err, refused);
      connection.dispatcher.release(false);
    }
  }
}

export function hasHooks(hubs: readonly MountedHub[]): boolean {
  return hubs.some(({ options, live }) => options.onConnected || live.filters.onConnected.length > 0);
}
