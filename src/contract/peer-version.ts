import { localError } from "./errors.js";

/**
 * Refuses a peer package that is too old for an entry. The ranges in package.json cannot do this: npm would enforce
 * them on projects that never load the entry.
 */
export function checkPeer(isRecent: boolean, entry: string, needed: string, found = "an older one"): void {
  if (isRecent) return;
  throw localError("NOT_IMPLEMENTED", `${entry} needs ${needed} or later, but ${found} is installed. Upgrade it.`);
}
