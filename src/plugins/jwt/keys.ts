import { createLocalJWKSet, errors, type JSONWebKeySet, type JWTVerifyGetKey } from "jose";
import { checkOption } from "../../contract/option-checks.js";
import { defaultLogger } from "../../util/logger.js";
import type { PublicKeys } from "./options.js";
import { cannotLoad, RemoteKeys } from "./remote-keys.js";

/** What tokens are checked against. A token names its own algorithm, so only those that fit the key are allowed. */
export interface Keys {
  readonly find: JWTVerifyGetKey;
  readonly algorithms: string[];
  /** Set if the keys come from a URL, and so can change. */
  readonly remote?: RemoteKeys;
}

const SIZES = [256, 384, 512];
const ASYMMETRIC = [...SIZES.flatMap((bits) => [`RS${bits}`, `PS${bits}`, `ES${bits}`]), "EdDSA", "Ed25519"];

export function secretKey(secret: string | Uint8Array): Keys {
  checkOption(typeof secret === "string" || secret instanceof Uint8Array, "secret", "text or bytes");
  const bytes = Buffer.from(secret);
  // If a public key were used as the secret, anyone could sign tokens with it.
  checkOption(!bytes.includes("-----BEGIN"), "secret", "a shared secret, not a PEM key. Give public keys as jwks");
  // An HMAC key has to be as long as its hash, which jose leaves unchecked.
  const algorithms = SIZES.filter((bits) => bytes.length * 8 >= bits).map((bits) => `HS${bits}`);
  checkOption(algorithms.length > 0, "secret", "32 bytes or more. Make one with: openssl rand -base64 32");
  return { find: () => bytes, algorithms };
}

export function publicKeys(options: PublicKeys): Keys {
  const { jwks } = options;
  if (typeof jwks !== "string" && !(jwks instanceof URL))
    return { find: reportingBadKeys(localKeys(jwks), "a key of the set"), algorithms: ASYMMETRIC };
  const remote = remoteKeys(String(jwks), options);
  const find: JWTVerifyGetKey = async (header, token) =>
    reportingBadKeys(await remote.current(), remote.name)(header, token);
  return { find, algorithms: ASYMMETRIC, remote };
}

/** A key that cannot be imported is reported as a fault of the key set, and not of the token. */
function reportingBadKeys(lookUp: JWTVerifyGetKey, name: string): JWTVerifyGetKey {
  return async (header, token) => {
    try {
      return await lookUp(header, token);
    } catch (cause) {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) throw cause;
      throw cannotLoad(name, cause);
    }
  };
}

function remoteKeys(address: string, { staleKeysMs = 3_600_000, logger = defaultLogger }: PublicKeys): RemoteKeys {
  const isWeb = URL.canParse(address) && /^https?:$/.test(new URL(address).protocol);
  checkOption(isWeb, "jwks", "a URL like https://login.example.com/.well-known/jwks.json, or { keys: [...] }");
  const url = new URL(address);
  checkOption(!url.username && !url.password, "jwks", "a URL with no user name or password");
  return new RemoteKeys(url, staleKeysMs, logger);
}

function localKeys(set: JSONWebKeySet): JWTVerifyGetKey {
  const keys = set?.keys;
  const isSet = Array.isArray(keys) && keys.length > 0 && keys.every((key) => typeof key?.kty === "string");
  checkOption(isSet, "jwks", "a URL, or { keys: [...] } with one or more JSON Web Keys");
  const arePublic = keys.every((key) => key.d === undefined && key.k === undefined);
  checkOption(arePublic, "jwks", "public keys only. Leave out the private parts, or give a shared key as secret");
  return createLocalJWKSet(set);
}
