import { setTimeout as delay } from "node:timers/promises";
import { createRemoteJWKSet, type JWTVerifyGetKey } from "jose";
import { type HubError, localError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";

const FRESH_MS = 600_000;
const FETCH_TIMEOUT_MS = 5000;
/**
 * The least time between fetches, which tokens with unknown keys can trigger. This wait and one fetch together fit in
 * `authorizeTimeoutMs`.
 */
const BETWEEN_FETCHES_MS = 3000;
const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 30_000;

interface Outage {
  readonly error: HubError;
  readonly failures: number;
  readonly retryAt: number;
}

/** Not `UNAUTHORIZED`, since the token may be valid: the client must retry, and not treat the user as signed out. */
export function cannotLoad(name: string, cause: unknown): HubError {
  return localError("CONNECT_FAILED", `Cannot load ${name}, so a token cannot be checked. Check jwks.`, cause);
}

/**
 * The key set at a URL. jose fetches and searches it, but we decide when to fetch: jose would refuse a new key during
 * its cooldown, and every token while the URL is down.
 */
export class RemoteKeys {
  readonly name: string;
  /** How many fetches have begun. */
  fetches = 0;
  readonly #set: ReturnType<typeof createRemoteJWKSet>;
  readonly #staleMs: number;
  readonly #logger: Logger;
  #loaded: { readonly at: number; readonly fetch: number } | undefined;
  #outage: Outage | undefined;
  #loading: Promise<void> | undefined;

  constructor(url: URL, staleMs: number, logger: Logger) {
    this.name = `the keys at ${url.origin}${url.pathname}`;
    this.#set = createRemoteJWKSet(url, {
      cacheMaxAge: Infinity,
      cooldownDuration: Infinity,
      timeoutDuration: FETCH_TIMEOUT_MS,
    });
    this.#staleMs = staleMs;
    this.#logger = logger;
  }

  /** Resolves with the function that looks up a key, once the set is recent enough to be used. */
  async current(): Promise<JWTVerifyGetKey> {
    if (this.#age < FRESH_MS) return this.#set;
    const loading = this.#load();
    // Once the URL is known to be down, no request waits for another try while the last keys are usable.
    if (!this.#outage || !this.#isUsable) await loading;
    if (this.#outage && !this.#isUsable) throw this.#outage.error;
    return this.#set;
  }

  /** Resolves once the set is from a fetch that began after the first `fetches`, and rejects if it cannot be. */
  async renew(fetches: number): Promise<void> {
    while ((this.#loaded?.fetch ?? 0) <= fetches) {
      await this.#load();
      if (this.#outage) throw this.#outage.error;
    }
  }

  get #age(): number {
    return Date.now() - (this.#loaded?.at ?? -Infinity);
  }

  get #isUsable(): boolean {
    return this.#age < FRESH_MS + this.#staleMs;
  }

  /** Joins the fetch that is under way, or starts one unless it is too soon after a failure. Never rejects. */
  #load(): Promise<void> | undefined {
    if (this.#outage && Date.now() < this.#outage.retryAt) return undefined;
    this.#loading ??= this.#fetch().finally(() => (this.#loading = undefined));
    return this.#loading;
  }

  async #fetch(): Promise<void> {
    // The age is negative if the clock was set back.
    const pause = BETWEEN_FETCHES_MS - Math.max(0, this.#age);
    if (pause > 0) await delay(pause);
    const begun = { at: Date.now(), fetch: ++this.fetches };
    try {
      await this.#set.reload();
      this.#loaded = begun;
      this.#outage = undefined;
    } catch (cause) {
      const failures = this.#outage?.failures ?? 0;
      const retryInMs = Math.min(FIRST_RETRY_MS * 2 ** failures, LAST_RETRY_MS);
      this.#outage = { error: cannotLoad(this.name, cause), failures: failures + 1, retryAt: Date.now() + retryInMs };
      // Without usable keys the request fails, and the server logs that.
      if (this.#isUsable) this.#warn(cause, retryInMs);
    }
  }

  #warn(err: unknown, retryInMs: number): void {
    try {
      this.#logger.warn({ err, retryInMs }, `Cannot load ${this.name}. The last ones serve for up to staleKeysMs.`);
    } catch {
      // Ignore a logger that throws: if no request awaits this fetch, the rejection would end the process.
    }
  }
}
