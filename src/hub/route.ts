import { type Contract, type Member, membersOf } from "../contract/contract.js";
import { isPublic, localError } from "../contract/errors.js";
import { batchShape, type TopicBatch } from "../contract/position.js";
import { valueLayout } from "../protocol/arguments.js";
import type { Layout, PropertyCase } from "../protocol/messages.js";
import type { Host } from "../transport/endpoint.js";
import { Refusal } from "../transport/reply.js";
import type { HubRequest } from "../transport/request.js";
import type { Arrival, Pass, Peer, Session } from "../transport/session.js";
import { allows, type Rule, type Visitor } from "./access.js";
import { closesSoFar, type UserClose } from "./closed-users.js";
import type { Filter } from "./filters.js";
import { Greeter } from "./greeter.js";
import type { Hub, HubOptions } from "./implement.js";
import type { LiveHub } from "./live-hub.js";
import type { Runtime } from "./runtime.js";
import type { ConnectionSettings } from "./settings.js";
import { checkUser, type Refused, warnOfNoSignIn } from "./sign-in.js";
import type { Call, User } from "./types.js";

/** Says who a request is from, or `undefined` for nobody. A `HubError` refuses it with 401. */
export type Authenticate = (request: HubRequest) => User | undefined | null | Promise<User | undefined | null>;

/** A hub as it is served at a path. */
export interface Mounted {
  readonly contract: Contract;
  readonly handlers: object;
  readonly options: HubOptions;
  readonly live: LiveHub;
}

/** A server member that clients can call. */
export interface Callable {
  readonly hub: Mounted;
  readonly member: Member;
  /** On the wire, in its declared case. */
  readonly name: string;
  readonly rule: Rule<Call> | undefined;
  readonly layout: Layout;
}

/** Who a request is from, and which of the path's hubs let them in. */
export interface Admission extends Pass {
  readonly user: User | undefined;
  readonly hubs: readonly Mounted[];
  readonly refused: Refused | undefined;
  /** From `closesSoFar`, before `authenticate` began. */
  readonly began: number;
}

/** The hubs that one path serves. */
export class Route implements Host<Admission> {
  readonly runtime: Runtime;
  readonly settings: ConnectionSettings;
  readonly #authenticate: Authenticate | undefined;
  readonly #refused: Refused | undefined;
  readonly #hubs: Mounted[] = [];
  readonly #callables = new Map<string, Callable>();
  /** Those of dynamic hubs. The name of each is the prefix that it answers to. */
  readonly #catchAlls: Callable[] = [];

  constructor(runtime: Runtime, settings: ConnectionSettings, authenticate: Authenticate | undefined) {
    this.runtime = runtime;
    this.settings = settings;
    this.#authenticate = authenticate;
    this.#refused = authenticate ? undefined : warnOfNoSignIn(runtime.logger);
  }

  /** @internal It names what a `Hub` hides. */
  mount({ contract, handlers, options }: Hub, live: LiveHub, prefix: string, filters: readonly Filter[]): void {
    const hub: Mounted = { contract, handlers, options, live };
    const { authorizeMethods = {}, messagePackCase: propertyCase } = hub.options;
    for (const member of membersOf(contract, "server")) {
      const name = member.anyName ? prefix : prefix + member.wireName;
      if (this.#callables.has(name.toLowerCase()))
        throw localError("INVALID_CONTRACT", `Two hubs on one path both offer '${name}'. Rename one.`);
      const rule = Object.hasOwn(authorizeMethods, member.key) ? authorizeMethods[member.key] : undefined;
      const callable = { hub, member, name, rule, layout: answerLayout(member, propertyCase) };
      if (member.anyName) this.#catchAlls.push(callable);
      else this.#callables.set(name, callable).set(name.toLowerCase(), callable);
    }
    live.sender.speak({ prefix, propertyCase, clientResultTimeoutMs: this.settings.clientResultTimeoutMs });
    live.useFilters([...filters, ...(hub.options.filters ?? [])]);
    live.switchboard.mapped?.();
    this.#hubs.push(hub);
  }

  get hubs(): readonly Mounted[] {
    return this.#hubs;
  }

  find(name: string): Callable | undefined {
    return this.#callables.get(name) ?? this.#callables.get(name.toLowerCase()) ?? this.#catchAll(name);
  }

  #catchAll(name: string): Callable | undefined {
    const matches = this.#catchAlls.filter((any) => name.toLowerCase().startsWith(any.name.toLowerCase()));
    const [longest] = matches.sort((a, b) => b.name.length - a.name.length);
    return longest && { ...longest, name: name.slice(longest.name.length) };
  }

  async admit(request: HubRequest): Promise<Admission> {
    const began = closesSoFar();
    return { ...(await this.admitUser(await this.#identify(request), request, this.#refused)), began };
  }

  /** Applies the hubs' rules to someone who is already identified. */
  async admitUser(user: User | undefined, request: Omit<Visitor, "user">, refused?: Refused): Promise<Admission> {
    const began = closesSoFar();
    const expiresAt = user?.expiresAt === undefined ? undefined : Number(user.expiresAt);
    if (expiresAt !== undefined && !(expiresAt > Date.now())) throw new Refusal(401, "The credentials have expired.");
    let hubs: readonly Mounted[] = this.#hubs;
    for (const hub of this.#hubs) {
      const allowed = await allows(hub.options.authorize, { user, headers: request.headers, query: request.query });
      if (!allowed) refused?.(hub.options.authorize, hub.contract.name);
      if (!allowed) hubs = hubs.filter((other) => other !== hub);
    }
    if (hubs.length === 0) throw new Refusal(user ? 403 : 401);
    return { user, userId: user?.id, expiresAt, hubs, refused, began };
  }

  negotiated(session: Session, admission: Admission): void {
    session.hold(onUserClosed([admission], () => session.destroy("closed")));
  }

  connect(session: Session, admission: Admission, arrival: Arrival): Peer {
    const greeter = new Greeter(this, session, admission, arrival);
    session.hold(onUserClosed([admission], (close) => greeter.userClosed(close)));
    return greeter;
  }

  async #identify(request: HubRequest): Promise<User | undefined> {
    try {
      const user = (await this.#authenticate?.(request)) ?? undefined;
      if (user !== undefined) checkUser(user);
      return user;
    } catch (error) {
      // Any other failure is the server's own. It gets a 500, which clients retry, whereas a 401 is final.
      throw isPublic(error) ? new Refusal(401, error.message) : error;
    }
  }
}

function answerLayout({ kind, result }: Member, propertyCase: PropertyCase | undefined): Layout {
  // The paths of a document's edits name its keys, so these keep their case.
  const layout = valueLayout(kind === "document" ? undefined : result, propertyCase);
  if (kind !== "subscription") return layout;
  const { shape, order } = layout;
  const inOrder = order && ((batch: unknown) => batch && { ...batch, values: (batch as TopicBatch).values.map(order) });
  return { propertyCase, shape: batchShape(shape), order: inOrder };
}

/** Whether newer credentials let a connection stay in all of its hubs. */
export function covers(renewed: Admission, current: Admission): boolean {
  return current.hubs.every((hub) => renewed.hubs.includes(hub));
}

/** Calls the listener if a hub that has let the user in closes them. Returns the way to stop. */
export function onUserClosed(admissions: Iterable<Admission>, listener: (close: UserClose) => void): () => void {
  const stops = [...admissions].flatMap(({ userId, hubs }) =>
    userId === undefined ? [] : hubs.map(({ live }) => live.roster.closedUsers.listen(userId, listener)),
  );
  return () => {
    for (const stop of stops) stop();
  };
}

/** How a hub has closed the user since they were let in, if it has. */
export function closedSince({ userId, hubs, began }: Admission): UserClose | undefined {
  if (userId === undefined) return undefined;
  return hubs.map(({ live }) => live.roster.closedUsers.since(userId, began)).find(Boolean);
}
