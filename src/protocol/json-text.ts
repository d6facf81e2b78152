// Works on JSON as text, because parsing would round 64-bit integers.

/** The index of the quote that ends a string. A regular expression would run out of stack on millions of escapes. */
function closingQuote(text: string, opening: number): number {
  let at = opening + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at;
}

/** As `replace`, for the parts of a JSON text that are not in its strings. */
export function replaceOutsideStrings(text: string, pattern: RegExp, replace: (match: string) => string): string {
  let result = "";
  let at = 0;
  for (let opening = text.indexOf('"'); opening >= 0; opening = text.indexOf('"', at)) {
    const end = closingQuote(text, opening) + 1;
    result += text.slice(at, opening).replace(pattern, replace) + text.slice(opening, end);
    at = end;
  }
  return result + text.slice(at).replace(pattern, replace);
}

export const JSON_NUMBERS = /-?\d[\d.eE+-]*/g;

/** The values of a well-formed JSON object, each as its own text, so that 64-bit integers keep their digits. */
export function fieldsOf(object: string): Map<string, string> {
  const fields = new Map<string, string>();
  let depth = 0;
  let key: string | undefined;
  let start = 0;
  for (let at = 0; at < object.length; at++) {
    const char = object[at];
    if (char === '"') {
      const opening = at;
      at = closingQuote(object, at);
      if (depth === 1) key ??= JSON.parse(object.slice(opening, at + 1)) as string;
    } else if (depth === 1 && char === ":") start = at + 1;
    else if (depth === 1 && (char === "," || char === "}")) {
      if (key !== undefined) fields.set(key, object.slice(start, at).trim());
      key = undefined;
    } else if (char === "{" || char === "[") depth++;
    else if (char === "}" || char === "]") depth--;
  }
  return fields;
}

/** The reverse of `fieldsOf`. Keys with no value are left out, since classic clients treat any present key as set. */
export function objectOf(fields: Readonly<Record<string, string | undefined>>): string {
  const present = Object.entries(fields).filter(([, text]) => text !== undefined);
  return `{${present.map(([key, text]) => `${JSON.stringify(key)}:${text}`).join(",")}}`;
}
