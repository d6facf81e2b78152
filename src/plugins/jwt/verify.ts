import { errors, type JWTPayload, type JWTVerifyOptions, jwtVerify } from "jose";
import { publicError } from "../../contract/errors.js";
import { type Keys, publicKeys, secretKey } from "./keys.js";
import type { Claims, JwtOptions } from "./options.js";

/** A token is used the moment that it is made, by an issuer whose clock may be ahead of ours. */
const CLOCK_SKEW_SECONDS = 60;
const EXPIRED = "The token has expired.";

/** Makes the function that checks a token. It throws a public error only where the token is at fault. */
export function verifier(options: JwtOptions): (token: string) => Promise<Claims> {
  const keys = options.jwks === undefined ? secretKey(options.secret) : publicKeys(options);
  const { algorithms } = keys;
  const checks: JWTVerifyOptions = {
    algorithms,
    ...(options.issuer !== false && { issuer: [options.issuer].flat() }),
    ...(options.audience !== false && { audience: [options.audience].flat() }),
    requiredClaims: ["exp"],
    clockTolerance: CLOCK_SKEW_SECONDS,
  };
  return async (token) => {
    const claims = (await verifyWithNewestKeys(token, keys, checks).catch((error: unknown) => {
      throw error instanceof errors.JOSEError ? publicError("UNAUTHORIZED", explain(error, algorithms)) : error;
    })) as Claims;
    // jose allows the same skew at both ends of a token's life, and we want it only at the start.
    if (claims.exp * 1000 <= Date.now()) throw publicError("UNAUTHORIZED", EXPIRED);
    return claims;
  };
}

/** A client does not retry after a 401, so a token with an unknown key is refused only after fetching the keys again. */
async function verifyWithNewestKeys(
  token: string,
  { find, remote }: Keys,
  checks: JWTVerifyOptions,
): Promise<JWTPayload> {
  if (!remote) return verifyWith(token, find, checks);
  const { fetches } = remote;
  try {
    return await verifyWith(token, find, checks);
  } catch (error) {
    // A new key may have no id, or the id of the key that it replaces.
    if (!(error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed))
      throw error;
    await remote.renew(fetches);
    return verifyWith(token, find, checks);
  }
}

async function verifyWith(token: string, find: Keys["find"], checks: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, find, checks)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    // A token with no key id fits each key of its type, and jose leaves it to us to try them.
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, checks)).payload;
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

/** Neither jose's text nor its error is passed on, since they can hold parts of the token. */
function explain(error: errors.JOSEError, algorithms: readonly string[]): string {
  if (error instanceof errors.JWTExpired) return EXPIRED;
  if (error instanceof errors.JWTClaimValidationFailed) {
    if (error.reason === "missing") return `The token has no '${error.claim}' claim.`;
    return error.claim === "nbf"
      ? "The token is not valid yet."
      : `The token's '${error.claim}' claim is not accepted.`;
  }
  if (error instanceof errors.JOSEAlgNotAllowed) return `The token must be signed with ${algorithms.join(", ")}.`;
  if (error instanceof errors.JWKSNoMatchingKey) return "The token is signed with an unknown key.";
  if (error instanceof errors.JWSSignatureVerificationFailed) return "The token's signature is wrong.";
  return "The token is not a well-formed JWT.";
}
