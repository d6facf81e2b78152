import type { LineParser, ReadContext } from "../context.js";

export interface TextParser {
  write(text: string): void;
  flush(): void;
  end(): void;
}

/** Turns CRLF and CR into LF, and drops what files that were joined or padded leave behind. */
export function lineEndNormalizer(): (text: string) => string {
  let afterReturn = false;
  return (text) => {
    if (text === "") return text;
    const rest = afterReturn && text[0] === "\n" ? text.slice(1) : text;
    afterReturn = text.endsWith("\r");
    const ended = rest.includes("\r") ? rest.replace(/\r\n?/g, "\n") : rest;
    return ended.includes("\ufeff") ? ended.replaceAll("\ufeff", "") : ended;
  };
}

/** Gives `parser` whole lines, and never holds one past the limit. */
export function byLine(context: ReadContext, parser: LineParser, limit = context.maxLine): TextParser {
  let held = "";
  let tooLong = false;
  let number = 1;
  const add = (piece: string) => {
    if (tooLong) return;
    held += piece;
    if (held.length <= limit) return;
    tooLong = true;
    held = "";
    context.skip(number, `The line is longer than the limit of ${limit} characters. Split it into several.`);
  };
  return {
    write(text) {
      let from = 0;
      for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", from)) {
        add(text.slice(from, end));
        if (!tooLong) parser.line(held, number);
        held = "";
        tooLong = false;
        number++;
        from = end + 1;
      }
      add(text.slice(from));
    },
    flush: () => parser.flush?.(),
    end() {
      // Old DOS programs end a file with Ctrl-Z.
      if (held !== "" && held !== "\x1a") parser.line(held, number);
      parser.end?.();
      parser.flush?.();
    },
  };
}

/** `open`: inside a quoted value. `broken`: the quote cannot have been the start of one. */
export type QuoteState = "whole" | "open" | "broken";

const MAX_JOINED_LINES = 50;

/** Joins the lines of a quoted value. A stray quote costs only its own line, because the rest are read again. */
export function joinQuoted(
  context: ReadContext,
  stateOf: (text: string) => QuoteState,
  parser: LineParser,
): LineParser {
  let held: [text: string, number: number][] = [];
  const release = () => {
    const [first, ...rest] = held;
    held = [];
    if (first) parser.line(...first);
    for (const entry of rest) line(...entry);
  };
  const line = (text: string, number: number): void => {
    if (held.length === 0 && (!text.includes('"') || stateOf(text) !== "open")) {
      parser.line(text, number);
      return;
    }
    held.push([text, number]);
    const joined = held.map((entry) => entry[0]).join("\n");
    const state = stateOf(joined);
    if (state === "broken" || held.length > MAX_JOINED_LINES || joined.length > context.maxLine) release();
    else if (state === "whole") {
      const first = held[0]?.[1] ?? number;
      held = [];
      parser.line(joined, first);
    }
  };
  return {
    line,
    flush: () => parser.flush?.(),
    end() {
      while (held.length > 0) release();
      parser.end?.();
    },
  };
}
