import type { ClientHandlers } from "../../client/typed/types.js";
import { type Contract, membersOf } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { checkKeys, checkOption } from "../../contract/option-checks.js";
import { presenceOf } from "../../hub/routing/presence.js";
import type { HubRouter, Target } from "../../hub/routing/router.js";
import { type Addresser, TargetPicker } from "../../hub/routing/target-picker.js";
import type { Call, CallerClients, ConnectionData, Member, User } from "../../hub/types.js";
import type { SomeOf } from "../../util/some-of.js";

/** A message that a handler sent. `to` is the kind of target, so `others` shows as `all` with the caller in `except`. */
export interface Sent {
  readonly to: Target["kind"];
  readonly names: readonly string[];
  readonly except: readonly string[];
  readonly event: string;
  readonly args: readonly unknown[];
}

/** A `call` that records what a handler does with it. */
export interface RecordingCall<C extends Contract = Contract> extends Call<C> {
  /** Events, and calls for a result, in order. */
  readonly sent: readonly Sent[];
  readonly groupChanges: readonly { type: "join" | "leave"; connectionId: string; group: string }[];
  /** Closes of this connection, of others and of users. */
  readonly closes: readonly { to: Target["kind"]; names: readonly string[]; reason: string | undefined }[];
  /** Aborts `signal`. */
  abort(reason?: unknown): void;
}

/** What a recording call starts with. */
export interface RecordingOptions<C extends Contract = Contract> {
  /** Default: `"connection-1"`. */
  readonly connectionId?: string | undefined;
  readonly user?: User | undefined;
  readonly data?: ConnectionData | undefined;
  readonly query?: Readonly<Record<string, string>> | undefined;
  readonly cookies?: Readonly<Record<string, string>> | undefined;
  /** The members of each group. */
  readonly groups?: Readonly<Record<string, readonly Member[]>> | undefined;
  /** What clients answer when they are asked for a result. */
  readonly results?: SomeOf<ClientHandlers<C>> | undefined;
}

/**
 * Makes a `call` for testing one handler on its own, with no server and no client.
 *
 * @example
 * const call = recordingCall(chat, { user: { id: "ann" } });
 * await handlers.say(call, "lobby", "Hello");
 * show(call.sent);
 */
export function recordingCall<C extends Contract>(
  contract: C,
  options: NoInfer<RecordingOptions<C>> = {},
): RecordingCall<C> {
  checkOption("client" in Object(contract), "What recordingCall is given", "a contract");
  checkKeys(options, ["connectionId", "user", "data", "query", "cookies", "groups", "results"], "recordingCall");
  const { connectionId = "connection-1", user, data = {}, results = {} } = options;
  const sent: Sent[] = [];
  const controller = new AbortController();
  const router = new RecordingRouter({ connectionId, userId: user?.id }, options.groups ?? {});
  const presence = presenceOf(router, { logRejection: (promise) => promise });

  const address: Addresser = ({ kind: to, names, except }) =>
    Object.fromEntries(
      membersOf(contract, "client").map(({ key, kind, args: declared, anyName }) => [
        key,
        (...given: unknown[]) => {
          const args = anyName ? given.slice(1) : given.slice(0, declared.length);
          sent.push({ to, names, except, event: anyName ? String(given[0]) : key, args });
          if (kind === "event") return undefined;
          const answer = (results as Record<string, ((...args: unknown[]) => unknown) | undefined>)[key];
          if (answer) return (async () => answer(...(anyName ? given : args)))();
          return Promise.reject(localError("NOT_IMPLEMENTED", `Say what '${key}' returns, in the results option.`));
        },
      ]),
    ) as ReturnType<Addresser>;

  return {
    ...presence,
    clients: new TargetPicker(address, { connectionId, awaitsResult() {} }) as CallerClients as CallerClients<C>,
    connection: {
      id: connectionId,
      transport: "WebSockets",
      protocol: "json",
      headers: {},
      query: new URLSearchParams(options.query),
      cookies: new Map(Object.entries(options.cookies ?? {})),
      remoteAddress: undefined,
      data,
      close: (reason) => void presence.connections.close(connectionId, reason),
    },
    hubName: contract.name,
    user,
    signal: controller.signal,
    headers: {},
    sent,
    groupChanges: router.changes,
    closes: router.closes,
    abort: (reason) => controller.abort(reason),
  };
}

/** Records group changes and closes, and answers presence queries from the given groups and those changes. */
class RecordingRouter implements Omit<HubRouter, "send" | "ask"> {
  readonly changes: RecordingCall["groupChanges"][number][] = [];
  readonly closes: RecordingCall["closes"][number][] = [];
  readonly #everyone = new Map<string, Member>();
  readonly #groups = new Map<string, Set<string>>();

  constructor(caller: Member, groups: Readonly<Record<string, readonly Member[]>>) {
    for (const member of [...Object.values(groups).flat(), caller]) this.#everyone.set(member.connectionId, member);
    for (const [name, members] of Object.entries(groups)) {
      this.#groups.set(name, new Set(members.map(({ connectionId }) => connectionId)));
    }
  }

  async join(connectionId: string, group: string): Promise<void> {
    this.changes.push({ type: "join", connectionId, group });
    this.#groups.set(group, new Set(this.#groups.get(group)).add(connectionId));
  }

  async leave(connectionId: string, group: string): Promise<void> {
    this.changes.push({ type: "leave", connectionId, group });
    this.#groups.get(group)?.delete(connectionId);
  }

  async members({ kind, names }: Target): Promise<Member[]> {
    const reaches = ({ connectionId, userId }: Member, name: string): boolean | undefined =>
      kind === "groups"
        ? this.#groups.get(name)?.has(connectionId)
        : name === (kind === "users" ? userId : connectionId);
    return [...this.#everyone.values()].filter(
      (member) => kind === "all" || names.some((name) => reaches(member, name)),
    );
  }

  async count(target: Target): Promise<number> {
    return (await this.members(target)).length;
  }

  async groupsOf(connectionId: string): Promise<string[]> {
    return [...this.#groups].filter(([, ids]) => ids.has(connectionId)).map(([name]) => name);
  }

  async users(): Promise<string[]> {
    return [...new Set([...this.#everyone.values()].flatMap(({ userId }) => userId ?? []))];
  }

  async close({ kind: to, names }: Target, reason: string | undefined): Promise<void> {
    this.closes.push({ to, names, reason });
  }

  /** Nothing else happens during a unit test, so there is nothing to report. */
  watch(): () => void {
    return () => {};
  }
}
