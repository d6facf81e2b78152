import { localError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import type { ServerServices } from "../services.js";
import type { CloseOptions, HubContext, Member, PresenceEvent, WatchOptions } from "../types.js";
import type { HubRouter, Target } from "./router.js";
import { checkName } from "./target-picker.js";

type Listener = (event: PresenceEvent) => unknown;

/** Tells listeners of changes, in order, and never from inside the send or the close that caused one. */
export class Watchers {
  readonly #logger: Logger;
  readonly #listeners = new Set<Listener>();

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  add(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  emit(event: PresenceEvent): void {
    for (const listener of this.#listeners) {
      Promise.resolve()
        .then(() => this.#listeners.has(listener) && listener(event))
        .catch((err: unknown) => this.#logger.error({ err }, "A presence listener failed."));
    }
  }
}

type Watch<E> = (listener: (event: E) => unknown, options?: WatchOptions) => () => void;

/**
 * Ties listeners to a connection, whose `watches` are stopped when it ends. A call's signal is not enough: that of a
 * call which has been answered is never aborted.
 */
export function tiedToConnection<E>(watch: Watch<E>, watches: () => Set<() => void> | undefined): Watch<E> {
  return (listener, { signal } = {}) => {
    const owned = watches();
    return owned ? stopper(watch(listener), signal, owned) : () => {};
  };
}

/** Runs `remove` on the signal or when called, and leaves nothing behind on the signal or in `owned`. */
function stopper(remove: () => void, signal: AbortSignal | undefined, owned?: Set<() => void>): () => void {
  const stop = (): void => {
    remove();
    owned?.delete(stop);
    signal?.removeEventListener("abort", stop);
  };
  owned?.add(stop);
  if (signal?.aborted) stop();
  else signal?.addEventListener("abort", stop);
  return stop;
}

/** A hub's groups, users and connections, on top of whichever router reaches them. */
export function presenceOf(
  router: Omit<HubRouter, "send" | "ask">,
  services: Pick<ServerServices, "logRejection">,
): Pick<HubContext, "groups" | "users" | "connections"> {
  const target = (kind: Target["kind"], ...names: string[]): Target => ({
    kind,
    names: names.map(checkName),
    except: [],
  });
  const userIds = (members: Member[]): string[] => [...new Set(members.flatMap(({ userId }) => userId ?? []))];
  const closer =
    (kind: Target["kind"]) =>
    (name: string, reason?: string, options: CloseOptions = {}) =>
      services.logRejection(router.close(target(kind, name), reason, options), "Closing connections failed.");

  function watcher<E extends PresenceEvent>(...types: E["type"][]): Watch<E> {
    return (listener, { signal } = {}) => {
      if (typeof listener !== "function") throw localError("INVALID_ARGUMENT", "A listener must be a function.");
      const remove = router.watch((event) => types.includes(event.type) && listener(event as E));
      return stopper(remove, signal);
    };
  }

  return {
    groups: {
      add: (id, name) => services.logRejection(router.join(checkName(id), checkName(name)), "Joining a group failed."),
      remove: (id, name) =>
        services.logRejection(router.leave(checkName(id), checkName(name)), "Leaving a group failed."),
      members: (name) => router.members(target("groups", name)),
      count: (name) => router.count(target("groups", name)),
      users: (name) => router.members(target("groups", name)).then(userIds),
      of: (id) => router.groupsOf(checkName(id)),
      watch: watcher("join", "leave"),
    },
    users: {
      online: () => router.users(),
      connections: (id) => router.members(target("users", id)),
      close: closer("users"),
      watch: watcher("online", "offline"),
    },
    connections: {
      list: () => router.members(target("all")),
      count: () => router.count(target("all")),
      close: closer("connections"),
    },
  };
}
