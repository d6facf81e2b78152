import type { JSONWebKeySet, JWTPayload } from "jose";
import { checkKeys, checkNumber, checkOption } from "../../contract/option-checks.js";
import type { Identity, User } from "../../hub/types.js";
import type { Logger } from "../../util/logger.js";
import type { SomeOf } from "../../util/some-of.js";

/** The claims of a token that has been verified. */
export interface Claims extends JWTPayload {
  readonly exp: number;
}

/** The application's user. Where `id`, `roles` or `expiresAt` is left out, it comes from the token. */
export type UserFields = Omit<User, keyof Identity> & SomeOf<User>;

interface Checks {
  /** The `iss` that a token must have, or several to choose from. `false` accepts any, or none. */
  readonly issuer: string | readonly string[] | false;
  /** The `aud` that a token must have, or several to choose from. `false` accepts any, or none. */
  readonly audience: string | readonly string[] | false;
  /** The cookie that holds the token when a request has no bearer token. Default: cookies are not read. */
  readonly cookie?: string | undefined;
}

interface Secret {
  /** What tokens are signed with, by HMAC. At least 32 bytes; text is read as UTF-8. */
  readonly secret: string | Uint8Array;
  readonly jwks?: undefined;
}

export interface PublicKeys {
  /** The issuer's public keys, or the URL that serves them. */
  readonly jwks: string | URL | JSONWebKeySet;
  readonly secret?: undefined;
  /** How long the keys from a URL stay in use after they are due to be fetched again, while that fails. Default: 1 h. */
  readonly staleKeysMs?: number | undefined;
  /** Gets a warning for each fetch that fails. Default: the console. */
  readonly logger?: Logger | undefined;
}

interface Mapping {
  /** Makes the application's user, as a plain object, for each request. Returning nothing refuses the token. */
  readonly user: (claims: Claims) => UserFields | undefined | null | Promise<UserFields | undefined | null>;
}

/** The options of `jwt`. `user` is required once `Register` gives users a field that only it could fill. */
export type JwtOptions = Checks & (Secret | PublicKeys) & (Identity extends User ? SomeOf<Mapping> : Mapping);

export function checkOptions(options: JwtOptions): void {
  checkOption(typeof options === "object" && options, "The options of jwt", "like { secret, issuer, audience }");
  checkKeys(options, ["secret", "jwks", "issuer", "audience", "cookie", "user", "staleKeysMs", "logger"], "jwt");
  const { secret, jwks, issuer, audience, cookie, user } = options;
  const oneKey = (secret === undefined) !== (jwks === undefined);
  checkOption(oneKey, "Exactly one of secret and jwks", "set. If it comes from the environment, check the variable");
  // The issuer and the audience are required, or we would accept tokens that the same keys sign for other applications.
  const others = "a list of them, or false to accept any";
  checkOption(issuer === false || areNames(issuer), "issuer", `the 'iss' claim of your tokens, ${others}`);
  checkOption(audience === false || areNames(audience), "audience", `the 'aud' claim of your tokens, ${others}`);
  checkOption(cookie === undefined || isName(cookie), "cookie", "the name of the cookie that holds the token");
  checkOption(user === undefined || typeof user === "function", "user", "a function from claims to your user");
  const { staleKeysMs = 0, logger } = options as PublicKeys;
  checkNumber(staleKeysMs, (ms) => ms >= 0, "staleKeysMs", "a number of milliseconds, 0 or more");
  checkOption(logger === undefined || typeof logger?.warn === "function", "logger", "like console or pino");
}

function isName(value: unknown): boolean {
  return typeof value === "string" && value !== "";
}

function areNames(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 && value.every(isName) : isName(value);
}
