import type { Described } from "../read-csharp/model.js";

export const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;

/** Words that cannot name a declaration or label an argument, and the names that a generated file needs itself. */
export const RESERVED: ReadonlySet<string> = new Set(
  `any arguments as await bigint boolean break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function globalThis if implements import in infer instanceof interface keyof let never
  new null number object package private protected public readonly return static string super switch symbol this throw
  true try type typeof undefined unique unknown var void while with yield hw net routes`.split(/\s+/),
);

const ALLOWED_LABELS = /^(any|bigint|boolean|number|object|string|symbol|type|unknown|readonly|hw|net|routes)$/;
export const labelOf = (name: string): string => (RESERVED.has(name) && !ALLOWED_LABELS.test(name) ? `${name}_` : name);

export function literal(value: string | number | boolean): string {
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

/** A key of an interface or an object literal. */
export function propertyKey(name: string): string {
  // Written plainly, it would set the object's prototype.
  if (name === "__proto__") return '["__proto__"]';
  return IDENTIFIER.test(name) ? name : literal(name);
}

export function indent(text: string): string {
  return text.replace(/^(?=.)/gm, "  ");
}

/** On one line if that is short, and otherwise one item to a line. */
export function list(open: string, items: readonly string[], close: string, width = 80): string {
  const line = items.join(", ");
  if (line.length > width || line.includes("\n")) return `${open}\n${indent(items.join(",\n"))},\n${close}`;
  return open.endsWith("{") && line ? `${open} ${line} ${close}` : open + line + close;
}

/** The user's text stays text: it cannot end the comment, or start a tag such as `@internal`. */
export function commentText(text: string): string {
  return text.replace(/\*\//g, "*\\/").replace(/(?<=^|[\s*{])@/g, "\\@");
}

/** A doc comment and the line break after it, or nothing. `tags` are made with `commentText`. */
export function docComment({ doc, obsolete }: Pick<Described, "doc" | "obsolete">, tags: string[] = []): string {
  const parts = [...(doc ? [commentText(doc)] : []), ...tags];
  if (obsolete !== undefined) parts.push(`@deprecated ${commentText(obsolete)}`);
  const lines = parts.flatMap((part) => part.trim().split(/\r\n|[\r\n\u2028\u2029]/));
  if (lines.length < 2) return lines.map((line) => `/** ${line} */\n`).join("");
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join("\n")}\n */\n`;
}

/** Whether `code` refers to `name`, other than in a comment, in a string or as a key. */
export function mentions(code: string, name: string): boolean {
  const bare = code.replace(/"(?:[^"\\]|\\.)*"|\/\*[\s\S]*?\*\//g, "");
  return new RegExp(`(?<![\\p{ID_Continue}$.])${name}(?![\\p{ID_Continue}$]|\\??:)`, "u").test(bare);
}
