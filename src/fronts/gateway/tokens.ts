import { errors, type JWTPayload, jwtVerify, SignJWT } from "jose";
import type { HubRequest } from "../../transport/request.js";
import { ApiError } from "./api-error.js";
import { isName, NAME_RULE, segmentsOf } from "./names.js";
import { withCanonicalNames } from "./query.js";

/** The SDK makes tokens valid from the current second on its own machine, whose clock may be ahead of ours. */
const CLOCK_TOLERANCE_SECONDS = 5;
/** In seconds, this is 30,000 years away. A token with such an exp was given milliseconds, and would never expire. */
const MAX_EXP = 1e12;
const AUDIENCE = /^(https?:\/\/[^/?]+)([^?]*)(?:\?(.*))?$/is;

type Fits = (segments: readonly string[], query: URLSearchParams) => boolean;

const unauthorized = (message: string): ApiError => new ApiError(401, "Error.Unauthorized", message);

/** Makes and checks tokens. Only its audience says what a token is for, so each check compares the whole URL. */
export class Tokens {
  readonly endpoint: string;
  readonly #key: Uint8Array;
  readonly #origins: readonly string[];

  constructor(accessKey: string, endpoint: string) {
    const { origin, protocol, hostname } = new URL(endpoint);
    this.endpoint = origin;
    this.#key = Buffer.from(accessKey);
    // The SDK leaves the port out of a token's audience.
    this.#origins = [origin, `${protocol}//${hostname}`];
  }

  clientUrl(hub: string): string {
    return `${this.endpoint}/client/?hub=${hub}`;
  }

  sign(audience: string, seconds: number, userId?: string): Promise<string> {
    return new SignJWT(userId ? { "asrs.s.uid": userId } : {})
      .setProtectedHeader({ alg: "HS256", typ: "JWT" })
      .setAudience(audience)
      .setIssuedAt()
      .setExpirationTime(Math.floor(Date.now() / 1000) + seconds)
      .sign(this.#key);
  }

  /** Verifies a client's token. Gives its user id, if any, and its `sub` claim, which other systems use as the id. */
  async checkClient({ token }: HubRequest, hub: string): Promise<{ id: string | undefined; sub: unknown }> {
    const fits: Fits = (segments, query) => segments.join("/") === "client" && query.get("hub")?.toLowerCase() === hub;
    const claims = await this.#verify(token, this.clientUrl(hub), fits);
    const id = claims["asrs.s.uid"] ?? claims.nameid ?? "";
    const valid = typeof id === "string" ? id === "" || isName(id) : Number.isSafeInteger(id);
    if (valid) return { id: String(id) || undefined, sub: claims.sub };
    throw unauthorized(`The user id in the token must be a string of ${NAME_RULE}.`);
  }

  /** The audience is the request's URL with no query, or with a part of the query that includes the application. */
  async checkRest({ headers, token }: HubRequest, path: string, asked: URLSearchParams): Promise<void> {
    const wanted = JSON.stringify(segmentsOf(path));
    const fits: Fits = (segments, query) =>
      JSON.stringify(segments) === wanted &&
      [...query].every(([name, value]) => asked.getAll(name).includes(value)) &&
      (query.size === 0 || query.get("application") === asked.get("application"));
    const inHeader = /^bearer /i.test(headers.authorization ?? "");
    await this.#verify(inHeader ? token : undefined, this.endpoint + path.replace(/\/$/, ""), fits);
  }

  async #verify(token: string | undefined, expected: string, fits: Fits): Promise<JWTPayload> {
    if (!token) throw unauthorized("There is no token. Send one as Authorization: Bearer.");
    const { payload } = await jwtVerify(token, this.#key, {
      algorithms: ["HS256", "HS512"],
      requiredClaims: ["aud", "exp"],
      clockTolerance: CLOCK_TOLERANCE_SECONDS,
    }).catch((error: unknown) => {
      if (error instanceof errors.JWTExpired) throw unauthorized("The token has expired. Make a new one.");
      if (error instanceof errors.JWTClaimValidationFailed)
        throw unauthorized(`The token's ${error.claim} claim is missing, malformed or not yet in force.`);
      throw unauthorized("The token must be a JWT signed by HS256 or HS512, with the UTF-8 bytes of the access key.");
    });
    if (Number(payload.exp) >= MAX_EXP)
      throw unauthorized("The token's exp must be in seconds since 1970, not milliseconds.");
    if ([payload.aud].flat().some((audience) => this.#covers(audience, fits))) return payload;
    throw unauthorized(`The token is for another URL. Its aud must be ${expected}`);
  }

  #covers(audience: unknown, fits: Fits): boolean {
    const [, origin = "", path = "", query] = (typeof audience === "string" && AUDIENCE.exec(audience)) || [];
    const segments = segmentsOf(path);
    const ours = URL.canParse(origin) && this.#origins.includes(new URL(origin).origin);
    return ours && segments !== undefined && fits(segments, withCanonicalNames(new URLSearchParams(query)));
  }
}
