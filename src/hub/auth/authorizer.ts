import { isPublic } from "../../contract/errors.js";
import { Refusal } from "../../transport/reply.js";
import type { HubRequest } from "../../transport/request.js";
import type { Principal } from "../../transport/session.js";
import type { Logger } from "../../util/logger.js";
import { startTimer } from "../../util/timer.js";
import type { User } from "../types.js";
import { closesSoFar } from "./closed-users.js";
import { allows, type Rule, type Visitor } from "./rules.js";
import { checkUser, type RefusalListener, warnOfNoSignIn } from "./user-checks.js";

/** Says who a request is from, or `undefined` for nobody. A `HubError` refuses it with 401. */
export type Authenticate = (request: HubRequest) => User | undefined | null | Promise<User | undefined | null>;

/** A hub or a route, with its `authorize` option. */
export interface Guarded {
  readonly name: string;
  readonly rule: Rule<Visitor> | undefined;
}

/** Who a request is from, and which of a path's hubs let them in. */
export interface AuthResult<Hub> extends Principal {
  readonly user: User | undefined;
  readonly hubs: readonly Hub[];
  readonly onRefused: RefusalListener | undefined;
  /** The value of `closesSoFar` before `authenticate` began. */
  readonly began: number;
}

export interface AuthSettings {
  readonly authenticate: Authenticate | undefined;
  readonly authorizeTimeoutMs: number;
}

/** Runs `authenticate` and the rules of one path. It throws a `Refusal` for whoever no rule lets in. */
export class Authorizer<Hub extends Guarded> {
  readonly #hubs: readonly Hub[];
  readonly #settings: AuthSettings;
  readonly #logger: Logger;
  readonly #onRefused: RefusalListener | undefined;

  constructor(hubs: readonly Hub[], settings: AuthSettings, logger: Logger) {
    this.#hubs = hubs;
    this.#settings = settings;
    this.#logger = logger;
    this.#onRefused = settings.authenticate ? undefined : warnOfNoSignIn(logger);
  }

  /** The hooks are the application's, and may never answer. */
  authorize(request: HubRequest): Promise<AuthResult<Hub>> {
    const ms = this.#settings.authorizeTimeoutMs;
    const began = closesSoFar();
    return new Promise((resolve, reject) => {
      const deadline = startTimer(() => {
        const message = `authenticate and authorize took over ${ms} ms. Make them quicker, or raise authorizeTimeoutMs.`;
        this.#logger.error({}, message);
        reject(new Refusal(503));
      }, ms);
      deadline.unref?.();
      this.#identify(request)
        .then((user) => this.#applyRules(user, request, began, this.#onRefused))
        .then(resolve, reject)
        .finally(() => clearTimeout(deadline));
    });
  }

  /** For someone who is already identified. */
  authorizeUser(user: User | undefined, request: Omit<Visitor, "user">): Promise<AuthResult<Hub>> {
    return this.#applyRules(user, request, closesSoFar(), undefined);
  }

  async #identify(request: HubRequest): Promise<User | undefined> {
    try {
      const user = (await this.#settings.authenticate?.(request)) ?? undefined;
      if (user !== undefined) checkUser(user);
      return user;
    } catch (error) {
      // Any other failure is the server's own. It gets a 500, which clients retry, whereas a 401 is final.
      throw isPublic(error) ? new Refusal(401, error.message) : error;
    }
  }

  async #applyRules(
    user: User | undefined,
    { headers, query }: Omit<Visitor, "user">,
    began: number,
    onRefused: RefusalListener | undefined,
  ): Promise<AuthResult<Hub>> {
    const expiresAt = user?.expiresAt === undefined ? undefined : Number(user.expiresAt);
    if (expiresAt !== undefined && !(expiresAt > Date.now())) throw new Refusal(401, "The credentials have expired.");
    let hubs = this.#hubs;
    for (const hub of this.#hubs) {
      if (await allows(hub.rule, { user, headers, query })) continue;
      onRefused?.(hub.rule, hub.name);
      hubs = hubs.filter((other) => other !== hub);
    }
    if (hubs.length === 0) throw new Refusal(user ? 403 : 401);
    return { user, userId: user?.id, expiresAt, hubs, onRefused, began };
  }
}
