import { localError } from "../../contract/errors.js";
import type { Logger } from "../../util/logger.js";
import type { User } from "../types.js";
import type { Rule } from "./rules.js";

/** An expiry below this was given in seconds by mistake: as milliseconds, it is in 1973. */
const EARLIEST_EXPIRY = 1e11;

/** Throws for a malformed user, who would otherwise fail the rules with no cause given. */
export function checkUser({ id, roles, expiresAt }: User): void {
  const check = (holds: boolean, rule: string): void => {
    if (!holds) throw localError("INVALID_VALUE", `A user's ${rule}.`);
  };
  check(typeof id === "string", "id must be a string. For nobody, authenticate returns undefined");
  const names: unknown = roles ?? [];
  const listed = Array.isArray(names) && names.every((name) => typeof name === "string");
  check(listed, 'roles must be a list of strings, such as ["admin"]');
  if (expiresAt === undefined) return;
  const time = Number(expiresAt ?? Number.NaN);
  check(!Number.isNaN(time), "expiresAt must be a valid Date, or be left out");
  const inSeconds = time > 0 && time < Math.min(EARLIEST_EXPIRY, Date.now());
  check(!inSeconds, "expiresAt looks like seconds. Give a Date: new Date(seconds * 1000)");
}

/** Called when the rule of a hub or member has refused someone. */
export type RefusalListener = (rule: Rule<never> | undefined, name: string) => void;

/** For a path with no `authenticate`, where nobody can meet a rule that needs a user. It warns once. */
export function warnOfNoSignIn(logger: Logger): RefusalListener {
  let warned = false;
  return (rule, name) => {
    if (warned || rule === undefined || typeof rule === "function") return;
    warned = true;
    logger.warn(
      {},
      `The rule of ${name} refuses everyone, as nobody can sign in. Give createServer or map an authenticate option.`,
    );
  };
}
