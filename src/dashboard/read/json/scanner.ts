import type { LineParser, ReadContext } from "../context.js";
import type { TextParser } from "../text/lines.js";
import { JsonValues } from "./values.js";

const [LINE_FEED, SPACE, QUOTE, COMMA, OPEN_ARRAY, BACKSLASH, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [
  10, 32, 34, 44, 91, 92, 93, 123, 125,
];

/** Also takes the bare NaN and Infinity that Python writes, and trailing commas. Undefined if it is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    try {
      // A pattern for a whole string would run out of stack on millions of escapes.
      let inString = false;
      return JSON.parse(
        text.replace(/\\.|"|-?Infinity|NaN|,(?=\s*[\]}])/g, (found) => {
          if (found === '"') inString = !inString;
          return inString || found === '"' ? found : found === "," ? "" : "null";
        }),
      );
    } catch {
      return undefined;
    }
  }
}

export function ndjson(context: ReadContext): LineParser {
  const values = new JsonValues(context);
  return {
    line(raw, number) {
      const text = raw.trim();
      if (text === "" || text[0] === "#" || text.startsWith("//")) return;
      const value = parseJson(text.endsWith(",") ? text.slice(0, -1) : text);
      if (value === undefined) context.skip(number, "The line is not valid JSON.");
      else if (Array.isArray(value) && typeof value[0] !== "object") values.element(value, number);
      else values.document(value, number);
    },
    flush: () => values.flush(),
  };
}

/**
 * Cuts JSON into pieces for `JSON.parse`: the elements of an array, or a whole object. An object that is too long or
 * is damaged is read again for the elements of the arrays inside it.
 */
export class JsonScanner implements TextParser {
  #depth = 0;
  /** The depth of the array whose elements are the pieces, or 0. */
  #array = 0;
  #inString = false;
  #escaped = false;
  #piece: { text: string; line: number; tooLong: boolean } | undefined;
  #strayTextLine = 0;
  /** The scanner that took over an object that was too long. */
  #inner: JsonScanner | undefined;

  constructor(
    private readonly context: ReadContext,
    private readonly values = new JsonValues(context),
    private line = 1,
    private readonly salvaging = false,
  ) {}

  write(text: string): void {
    let from = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === LINE_FEED) {
        this.line++;
        // No string spans lines, so a missing quote spoils only its own record.
        this.#inString = this.#escaped = false;
      } else if (this.#inString) {
        if (this.#escaped) this.#escaped = false;
        else if (code === BACKSLASH) this.#escaped = true;
        else if (code === QUOTE) this.#inString = false;
      } else if (code > SPACE) {
        const closes = code === CLOSE_ARRAY || code === CLOSE_OBJECT;
        if (this.#array > 0 && this.#depth === this.#array && (closes || code === COMMA)) {
          this.#finish(text.slice(from, at));
          if (code === CLOSE_ARRAY) this.#array = 0;
          if (code === CLOSE_ARRAY) this.#depth--;
          continue;
        }
        if (!this.#piece) {
          if (this.#array > 0 || (code === OPEN_OBJECT && !this.salvaging)) {
            this.#piece = { text: "", line: this.line, tooLong: false };
            from = at;
          } else if (code === OPEN_ARRAY) this.#array = this.#depth + 1;
          else if (!this.salvaging) {
            if (code !== COMMA && this.#strayTextLine !== this.line)
              this.context.skip(this.line, "The line has text outside the JSON.");
            this.#strayTextLine = this.line;
            continue;
          }
        }
        if (code === QUOTE) this.#inString = true;
        else if (code === OPEN_ARRAY || code === OPEN_OBJECT) this.#depth++;
        else if (closes && --this.#depth === 0) this.#finish(text.slice(from, at + 1));
      }
    }
    this.#add(text.slice(from));
  }

  flush(): void {
    this.values.flush();
  }

  end(): void {
    const line = this.#piece?.line ?? this.line;
    const reported = this.context.counts.skipped;
    const open = this.#depth > 0;
    this.#finish("");
    if (open && !this.salvaging && this.context.counts.skipped === reported) {
      this.context.skip(line, "The JSON ends before its last bracket, so it may have been cut short.");
    }
    if (!this.salvaging) this.flush();
  }

  #add(text: string): void {
    const piece = this.#piece;
    if (!piece || piece.tooLong) {
      this.#inner?.write(text);
      return;
    }
    piece.text += text;
    const { maxRecord } = this.context;
    if (piece.text.length <= maxRecord) return;
    piece.tooLong = true;
    const limit = `longer than the limit of ${maxRecord} characters`;
    if (this.#array > 0) this.context.skip(piece.line, `The record is ${limit}. Split it into several.`);
    else {
      this.context.note(
        `The JSON object is ${limit}, so only the records in its arrays are read, without its other fields.`,
      );
      this.#salvage(piece);
    }
    piece.text = "";
  }

  #salvage({ text, line }: { text: string; line: number }): void {
    this.#inner = new JsonScanner(this.context, this.values, line, true);
    this.#inner.write(text);
  }

  #finish(rest: string): void {
    this.#add(rest);
    const piece = this.#piece;
    this.#piece = undefined;
    if (piece && !piece.tooLong && !(this.salvaging && !/^[[{]/.test(piece.text))) {
      const value = parseJson(piece.text);
      if (value === undefined) {
        const whole = this.#array === 0;
        this.context.skip(
          piece.line,
          whole
            ? "The object is not valid JSON. Whole records in its arrays are kept."
            : "The record is not valid JSON.",
        );
        if (whole) this.#salvage(piece);
      } else if (this.#array > 0) this.values.element(value, piece.line);
      else this.values.document(value, piece.line);
    }
    this.#inner?.end();
    this.#inner = undefined;
  }
}
