import { publicError } from "../../contract/errors.js";
import type { Authenticate } from "../../hub/auth/authorizer.js";
import type { User } from "../../hub/types.js";
import { idOf, rolesOf } from "./claims.js";
import { checkOptions, type JwtOptions } from "./options.js";
import { verifier } from "./verify.js";

export type { Claims, JwtOptions, UserFields } from "./options.js";

/** The latest moment that a `Date` can hold. */
const END_OF_TIME = 8.64e15;

/**
 * Makes an `authenticate` hook that takes JSON Web Tokens. A request with no token is anonymous.
 *
 * @example
 * createServer({ authenticate: jwt({ jwks: `${url}/keys`, issuer: url, audience: "chat" }) });
 */
export function jwt(options: JwtOptions): Authenticate {
  checkOptions(options);
  const { cookie, user: describe } = options;
  const verify = verifier(options);
  return async (request) => {
    const token = request.token ?? (cookie === undefined ? undefined : request.cookies.get(cookie));
    if (!token) return undefined;
    const claims = await verify(token);
    const fields: Partial<User> | undefined | null = describe ? await describe(claims) : {};
    if (!fields) throw publicError("UNAUTHORIZED", "The token's user is not known here.");
    const id = fields.id ?? idOf(claims);
    if (id === undefined) throw publicError("UNAUTHORIZED", "The token names no user. It needs a 'sub' claim.");
    // The application can shorten a token's life, and never lengthen it.
    const expiresAt = new Date(Math.min(claims.exp * 1000, Number(fields.expiresAt ?? END_OF_TIME)));
    return { ...fields, id, roles: fields.roles ?? rolesOf(claims), expiresAt } as User;
  };
}
