import type { IncomingHttpHeaders } from "../../adapters/node/public-types.js";
import type { Contract } from "../../contract/contract.js";
import { checkKeys, checkOption } from "../../contract/option-checks.js";
import { andThen, type MaybePromise } from "../../contract/parse.js";
import type { User } from "../types.js";

/** Who is allowed: any signed-in user, one with any of these roles, or whoever a function returns `true` for. */
export type Rule<Context> =
  "signedIn" | { readonly role: string | readonly string[] } | ((context: Context) => boolean | Promise<boolean>);

/** What a hub's rule sees of someone who wants to connect. */
export interface Visitor {
  readonly user: User | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly query: URLSearchParams;
}

export function allows<Context extends Pick<Visitor, "user">>(
  rule: Rule<Context> | undefined,
  context: Context,
): MaybePromise<boolean> {
  const { user } = context;
  if (rule === undefined) return true;
  if (rule === "signedIn") return user !== undefined;
  // Only `true` lets someone in, so a rule that returns the wrong thing fails closed.
  if (typeof rule === "function") return andThen(rule(context), (verdict) => verdict === true);
  return Array.isArray(user?.roles) && [rule.role].flat().some((role) => user.roles?.includes(role));
}

/** Refuses a misspelt, malformed or undefined rule, which would leave open what it was meant to guard. */
export function checkRules(
  { name, server }: Pick<Contract, "name" | "server">,
  options: { authorize?: unknown; authorizeMethods?: unknown },
): void {
  if ("authorize" in options) checkRule(options.authorize, `${name}'s authorize`);
  if (!("authorizeMethods" in options)) return;
  const rules = options.authorizeMethods as object;
  const isTable = typeof rules === "object" && rules !== null && !(Symbol.iterator in rules);
  checkOption(isTable, `${name}'s authorizeMethods`, 'an object like { ban: "signedIn" }, or be left out');
  checkKeys(rules, Object.keys(server), "authorizeMethods");
  for (const [key, rule] of Object.entries(rules)) checkRule(rule, `${name}'s authorizeMethods.${key}`);
}

function checkRule(rule: unknown, name: string): void {
  const forms = '"signedIn", { role } or a function';
  checkOption(rule !== undefined, name, `${forms}, but is undefined. To let anyone in, leave the key out`);
  checkOption(isRule(rule), name, forms);
  const { role } = rule as { role?: unknown };
  if (typeof role !== "string" || !role.includes(",")) return;
  // ASP.NET Core splits roles at commas, so suggest a list. A role whose name has a comma can also be given in one.
  const roles = JSON.stringify(role.split(",").map((part) => part.trim()));
  checkOption(false, name, `{ role: ${roles} }: several roles go in a list`);
}

function isRule(rule: unknown): boolean {
  if (rule === "signedIn" || typeof rule === "function") return true;
  // Refuse a second key, since its author would be relying on a condition that nothing checks.
  if (typeof rule !== "object" || rule === null || Object.keys(rule).length !== 1) return false;
  const roles = [(rule as { role?: unknown }).role].flat();
  return roles.length > 0 && roles.every((name) => typeof name === "string" && name !== "");
}
