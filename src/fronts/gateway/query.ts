import { badRequest, notImplemented } from "./api-error.js";

const NAMES = [
  "api-version",
  "application",
  "excluded",
  "reason",
  "ttl",
  "maxpagesize",
  "top",
  "continuationToken",
  "userId",
  "minutesToExpire",
];
const SPELLINGS = new Map(NAMES.map((name) => [name.toLowerCase(), name]));

/** Parameter names are case-insensitive, as in ASP.NET Core. */
export function withCanonicalNames(query: URLSearchParams): URLSearchParams {
  const pairs = [...query].map(([name, value]): [string, string] => [SPELLINGS.get(name.toLowerCase()) ?? name, value]);
  return new URLSearchParams(pairs);
}

/** Refuses unsupported parameters. Most narrow the recipients, so ignoring one would send to the wrong people. */
export function checkQuery(query: URLSearchParams, dated: boolean): void {
  for (const name of new Set(query.keys())) {
    if (name.toLowerCase() === "filter")
      throw notImplemented("The gateway leaves filter out. Send to a user or a group, or use excluded.");
    if (!NAMES.includes(name)) throw badRequest(`The query cannot have ${name}. It takes ${NAMES.join(", ")}.`);
    if (name !== "excluded" && query.getAll(name).length > 1) throw badRequest(`Give ${name} only once.`);
  }
  if (query.getAll("excluded").some((id) => /[^\w-]/.test(id)))
    throw badRequest("excluded takes one connection's id. For more, repeat it: excluded=a&excluded=b");
  if (!dated && query.get("application"))
    throw badRequest("A v1 route takes no application. Name the hub {application}_{hub} instead.");
  if (dated && !/^\d{4}-\d\d-\d\d/.test(query.get("api-version") ?? ""))
    throw badRequest("This route needs a version in its query, such as api-version=2024-12-01.");
}
