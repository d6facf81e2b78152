import { badRequest } from "./api-error.js";

const MAX_NAME_LENGTH = 1024;
export const NAME_RULE = `1 to ${MAX_NAME_LENGTH} characters, not all of them spaces`;
export const HUB_NAME = /^[A-Za-z][\w`,.[\]]{0,127}$/;

/** Hub names are case-insensitive, since the SDK writes them in lower case and people often do not. */
export function hubName(name: string | null | undefined, application?: string | null): string {
  if (!name) throw badRequest("No hub is named. A client's URL ends like /client/?hub=chat");
  const whole = application ? `${application}_${name}` : name;
  if (HUB_NAME.test(whole)) return whole.toLowerCase();
  throw badRequest("A hub's name is a letter, then up to 127 letters, digits or any of _`,.[]");
}

/** A lone surrogate is refused: a URL cannot carry it, and names that differ only in one would be equal in a header. */
export const isName = (name: string): boolean =>
  name.length <= MAX_NAME_LENGTH && name.trim() !== "" && !/\p{Surrogate}/u.test(name);

export function checkedName(kind: string, name: string): string {
  if (isName(name)) return name;
  throw badRequest(`The name of a ${kind} has ${NAME_RULE}.`);
}

/** A path's decoded segments, unless one is malformed. `URL` is not used, as it would resolve a group named `..`. */
export function segmentsOf(path: string): string[] | undefined {
  try {
    return path.replace(/\/$/, "").split("/").slice(1).map(decodeURIComponent);
  } catch {
    return undefined;
  }
}
