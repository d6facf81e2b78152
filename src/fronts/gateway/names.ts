import { badRequest } from "./api-error.js";

const MAX_NAME_LENGTH = 1024;
export const NAME_RULE = `1 to ${MAX_NAME_LENGTH} characters, not all of them spaces`;
export const HUB_NAME = /^[A-Za-z][\w`,.[\]]{0,127}$/;

/** Letter case does not tell hubs apart: the SDK writes them in lower case, and people do not. */
export function hubName(name: string | null | undefined, application?: string | null): string {
  if (!name) throw badRequest("No hub is named. A client's URL ends like /client/?hub=chat");
  const whole = application ? `${application}_${name}` : name;
  if (HUB_NAME.test(whole)) return whole.toLowerCase();
  throw badRequest("A hub's name is a letter, then up to 127 letters, digits or any of _`,.[]");
}

/** Half of a surrogate pair fits in no URL, and two names that differ only there would be one in a header. */
export const isName = (name: string): boolean =>
  name.length <= MAX_NAME_LENGTH && name.trim() !== "" && !/\p{Surrogate}/u.test(name);

export function checkedName(kind: string, name: string): string {
  if (isName(name)) return name;
  throw badRequest(`The name of a ${kind} has ${NAME_RULE}.`);
}

/** A path's decoded segments, unless one is malformed. `URL` would take a group named `..` for a step back. */
export function segmentsOf(path: string): string[] | undefined {
  try {
    return path.replace(/\/$/, "").split("/").slice(1).map(decodeURIComponent);
  } catch {
    return undefined;
  }
}
