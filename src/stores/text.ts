// Text that a database cannot hold is stored as JSON after a marker character.
const MARK = "\x01";

/** `unfit` matches what the database would refuse or change. */
export function packerOf(unfit: RegExp): (text: string) => string {
  return (text) => (text[0] === MARK || unfit.test(text) ? MARK + JSON.stringify(text) : text);
}

export function unpack(text: string): string {
  return text[0] === MARK ? (JSON.parse(text.slice(1)) as string) : text;
}
