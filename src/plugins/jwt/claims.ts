import type { Claims } from "./options.js";

// .NET writes a claim under a short name or under a URI, depending on how the token was made.
const ID_CLAIMS = ["sub", "nameid", "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier"];
const ROLE_CLAIMS = ["roles", "role", "http://schemas.microsoft.com/ws/2008/06/identity/claims/role"];

export function idOf(claims: Claims): string | undefined {
  for (const name of ID_CLAIMS) {
    const id = claims[name];
    // An integer beyond 2^53 has lost digits in parsing, and could equal another user's id.
    if ((typeof id === "string" && id !== "") || Number.isSafeInteger(id)) return String(id);
  }
  return undefined;
}

export function rolesOf(claims: Claims): string[] {
  const roles = ROLE_CLAIMS.flatMap((name) => claims[name]).filter((role) => typeof role === "string");
  return [...new Set(roles)];
}
