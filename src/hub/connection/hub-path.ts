import { type Contract, type Member, membersOf } from "../../contract/contract.js";
import { isPublic, localError } from "../../contract/errors.js";
import { batchShape, type TopicBatch } from "../../contract/position.js";
import { valueLayout } from "../../protocol/arguments.js";
import type { Layout, PropertyCase } from "../../protocol/messages.js";
import type { Host } from "../../transport/endpoint.js";
import { Refusal } from "../../transport/reply.js";
import type { HubRequest } from "../../transport/request.js";
import type { Principal, RequestInfo, Session, SessionHandler } from "../../transport/session.js";
import { allows, type Rule, type Visitor } from "../auth/rules.js";
import { checkUser, type Refused, warnOfNoSignIn } from "../auth/user-checks.js";
import type { Filter } from "../filters.js";
import type { HubInstance } from "../hub-instance.js";
import type { Hub, HubOptions } from "../implement.js";
import { closesSoFar, type UserClose } from "../routing/closed-users.js";
import type { ServerServices } from "../services.js";
import type { ConnectionSettings } from "../settings.js";
import { Greeter } from "../signalr/handshake.js";
import type { Call, User } from "../types.js";

/** Says who a request is from, or `undefined` for nobody. A `HubError` refuses it with 401. */
export type Authenticate = (request: HubRequest) => User | undefined | null | Promise<User | undefined | null>;

/** A hub as it is served at a path. */
export interface MountedHub {
  readonly contract: Contract;
  readonly handlers: object;
  readonly options: HubOptions;
  readonly live: HubInstance;
}

/** A server member that clients can call. */
export interface HubMethod {
  readonly hub: MountedHub;
  readonly member: Member;
  /** On the wire, in its declared case. */
  readonly name: string;
  readonly rule: Rule<Call> | undefined;
  readonly layout: Layout;
}

/** Who a request is from, and which of the path's hubs let them in. */
export interface AuthResult extends Principal {
  readonly user: User | undefined;
  readonly hubs: readonly MountedHub[];
  readonly refused: Refused | undefined;
  /** From `closesSoFar`, before `authenticate` began. */
  readonly began: number;
}

/** The hubs that one path serves. */
export class Route implements Host<AuthResult> {
  readonly services: ServerServices;
  readonly settings: ConnectionSettings;
  readonly #authenticate: Authenticate | undefined;
  readonly #refused: Refused | undefined;
  readonly #hubs: MountedHub[] = [];
  readonly #callables = new Map<string, HubMethod>();
  /** Those of dynamic hubs. The name of each is the prefix that it answers to. */
  readonly #catchAlls: HubMethod[] = [];

  constructor(services: ServerServices, settings: ConnectionSettings, authenticate: Authenticate | undefined) {
    this.services = services;
    this.settings = settings;
    this.#authenticate = authenticate;
    this.#refused = authenticate ? undefined : warnOfNoSignIn(services.logger);
  }

  /** @internal It names what a `Hub` hides. */
  mount({ contract, handlers, options }: Hub, live: HubInstance, prefix: string, filters: readonly Filter[]): void {
    const hub: MountedHub = { contract, handlers, options, live };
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
    live.router.mapped?.();
    this.#hubs.push(hub);
  }

  get hubs(): readonly MountedHub[] {
    return this.#hubs;
  }

  find(name: string): HubMethod | undefined {
    return this.#callables.get(name) ?? this.#callables.get(name.toLowerCase()) ?? this.#catchAll(name);
  }

  #catchAll(name: string): HubMethod | undefined {
    const matches = this.#catchAlls.filter((any) => name.toLowerCase().startsWith(any.name.toLowerCase()));
    const [longest] = matches.sort((a, b) => b.name.length - a.name.length);
    return longest && { ...longest, name: name.slice(longest.name.length) };
  }

  async admit(request: HubRequest): Promise<AuthResult> {
    const began = closesSoFar();
    return { ...(await this.admitUser(await this.#identify(request), request, this.#refused)), began };
  }

  /** Applies the hubs' rules to someone who is already identified. */
  async admitUser(user: User | undefined, request: Omit<Visitor, "user">, refused?: Refused): Promise<AuthResult> {
    const began = closesSoFar();
    const expiresAt = user?.expiresAt === undefined ? undefined : Number(user.expiresAt);
    if (expiresAt !== undefined && !(expiresAt > Date.now())) throw new Refusal(401, "The credentials have expired.");
    let hubs: readonly MountedHub[] = this.#hubs;
    for (const hub of this.#hubs) {
      const allowed = await allows(hub.options.authorize, { user, headers: request.headers, query: request.query });
      if (!allowed) refused?.(hub.options.authorize, hub.contract.name);
      if (!allowed) hubs = hubs.filter((other) => other !== hub);
    }
    if (hubs.length === 0) throw new Refusal(user ? 403 : 401);
    return { user, userId: user?.id, expiresAt, hubs, refused, began };
  }

  negotiated(session: Session, auth: AuthResult): void {
    session.hold(onUserClosed([auth], () => session.destroy("closed")));
  }

  connect(session: Session, auth: AuthResult, requestInfo: RequestInfo): SessionHandler {
    const greeter = new Greeter(this, session, auth, requestInfo);
    session.hold(onUserClosed([auth], (close) => greeter.userClosed(close)));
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
export function covers(renewed: AuthResult, current: AuthResult): boolean {
  return current.hubs.every((hub) => renewed.hubs.includes(hub));
}

/** Calls the listener if a hub that has let the user in closes them. Returns the way to stop. */
export function onUserClosed(admissions: Iterable<AuthResult>, listener: (close: UserClose) => void): () => void {
  const stops = [...admissions].flatMap(({ userId, hubs }) =>
    userId === undefined ? [] : hubs.map(({ live }) => live.localRouter.closedUsers.listen(userId, listener)),
  );
  return () => {
    for (const stop of stops) stop();
  };
}

/** How a hub has closed the user since they were let in, if it has. */
export function closedSince({ userId, hubs, began }: AuthResult): UserClose | undefined {
  if (userId === undefined) return undefined;
  return hubs.map(({ live }) => live.localRouter.closedUsers.since(userId, began)).find(Boolean);
}
