import { type LineParser, quote, type ReadContext } from "../context.js";
import { kindOf } from "../table/column.js";
import { Table } from "../table/table.js";
import { joinQuoted } from "../text/lines.js";
import { parseDateTime } from "../time/date-time.js";
import { quoteState } from "./cells.js";
import { type Dialect, findDialect, hasData, isComment, isNamedRow, MAX_COLUMNS, uncomment } from "./dialect.js";
import { cleanHeadings, findHeader, unique } from "./header.js";

const HEAD_LINES = 300;
const HEAD_CHARACTERS = 2 ** 18;
const RULE = /^[\s,;|+=:"-]*$/;

export function delimited(context: ReadContext): LineParser {
  return joinQuoted(context, quoteState, new DelimitedParser(context));
}

/** Whether a live source's lines end in its first row of data. A title with a number in it is not one. */
export function endsInRow(lines: readonly string[], delimiter: string | undefined): boolean {
  const dialect = findDialect(lines.slice(-5), delimiter);
  if (!dialect || isComment(lines.at(-1) ?? "")) return false;
  const cells = dialect.split(lines.at(-1) ?? "");
  return cells.length === dialect.width && hasData(cells) && dialect.density >= (dialect.headed ? 0.1 : 0.33);
}

/** The names in a comment that starts as the last header did, which is how sadf begins each of its tables. */
function commentedHeader(line: string, { split }: Dialect, first: string | undefined): string[] | undefined {
  const cells = isComment(line) ? split(uncomment(line)) : [];
  return cells.length > 1 && cells[0] === first && !hasData(cells) ? cells : undefined;
}

/** Where the second table with a commented header starts, or -1. */
function secondHeader(lines: readonly string[], dialect: Dialect): number {
  const data = lines.findIndex((line) => !isComment(line));
  const [first] = dialect.split(uncomment(lines[data - 1] ?? ""));
  return data < 1 ? -1 : lines.findIndex((line, at) => at > data && commentedHeader(line, dialect, first));
}

class DelimitedParser implements LineParser {
  #head: string[] = [];
  #numbers: number[] = [];
  #characters = 0;
  #given: string | undefined;
  #dialect: Dialect | undefined;
  #table: Table | undefined;
  /** Rows may be this short, in a file that leaves out its trailing empty cells. */
  #shortest = 0;
  /** The titles and headers, which tools print again every screenful. */
  readonly #known = new Set<string>();
  readonly #tables = new Map<string, Table>();
  /** A line of words, which is a new header if a row of its width follows. */
  #heading: { cells: string[]; number: number; known: boolean } | undefined;
  #afterBreak = false;

  constructor(private readonly context: ReadContext) {
    this.#given = context.options.format === "numbers" ? (context.options.delimiter ?? "") : context.options.delimiter;
  }

  line(text: string, number: number): void {
    if (this.#dialect) return this.#row(text, number, this.#dialect);
    if (text.length > MAX_COLUMNS && text.split(/[,;\t|]| +/, 4 * MAX_COLUMNS).length === 4 * MAX_COLUMNS) {
      this.context.skip(number, `The line has more than ${MAX_COLUMNS} columns. Save the table in long form.`);
      return;
    }
    const declared = /^"?sep=(.)"?[,;]*$/i.exec(text)?.[1];
    if (declared) this.#given ??= declared;
    // A block of comments may be longer than the sample. Only its end can be a header, so its middle is dropped.
    if (declared || (this.#head.length === 0 && text.trim() === "")) return;
    if (isComment(text) && this.#head.length > 20 && this.#head.slice(-10).every(isComment)) {
      this.#characters -= this.#head.splice(-10, 1)[0]?.length ?? 0;
      this.#numbers.splice(-10, 1);
    }
    this.#head.push(text);
    this.#numbers.push(number);
    this.#characters += text.length;
    const full = this.#head.length >= HEAD_LINES || (this.#characters > HEAD_CHARACTERS && this.#head.length > 5);
    if (full || (this.context.live && endsInRow(this.#head, this.#given))) this.#decide(true);
  }

  flush(): void {
    if (!this.#dialect) this.#decide(false);
    this.#table?.flush();
  }

  end(): void {
    if (!this.#dialect) this.#decide(true);
    this.#table?.flush();
    this.#dropHeading();
  }

  #decide(final: boolean): void {
    const { context } = this;
    const lines = this.#head;
    const numbers = this.#numbers;
    let dialect = findDialect(context.live ? lines.slice(-5) : lines, this.#given);
    if (!dialect && !final) return;
    this.#head = [];
    this.#numbers = [];
    this.#characters = 0;
    if (!dialect) {
      for (const [at, line] of lines.entries()) {
        if (!RULE.test(line) && !isComment(line))
          context.skip(numbers[at] ?? 0, "The line has no number. Check --format and --delimiter.");
      }
      return;
    }
    let sample = lines;
    // iostat and sar print one table after another, so start with the first and not the longest.
    for (let end = lines.indexOf(""); end >= 0 && dialect.delimiter === " "; end = lines.indexOf("", end + 1)) {
      const first = findDialect(lines.slice(0, end).slice(-20), " ");
      if (!first || first.density < 0.5 || first.width < 3) continue;
      dialect = first;
      sample = lines.slice(0, end);
      break;
    }
    const second = secondHeader(lines, dialect);
    const opening = second > 0 && findDialect(lines.slice(0, second), dialect.delimiter);
    if (opening) {
      dialect = opening;
      sample = lines.slice(0, second);
    }
    const { split, width, delimiter } = dialect;
    const { names, start, end } = findHeader(sample, dialect);
    // iostat's "avg-cpu:" heads no column.
    const words = split(lines.slice(0, end).at(-1) ?? "");
    if (names.length === 0 && words.length === width + 1 && words[0]?.endsWith(":")) names.push(...words.slice(1));
    this.#dialect = dialect;
    context.delimiter = delimiter;
    const titles = lines.slice(0, start);
    context.titleDate = titles.flatMap((line) => line.match(/\d+[-/.]\d+[-/.]\d+/g) ?? []).findLast(parseDateTime);
    for (const line of lines.slice(0, end)) this.#known.add(line.trim());
    const headless = names.length === 0;
    if (headless) this.#noteNoHeader(lines.slice(end), dialect);
    const untitled = titles.flatMap((line, at) => (RULE.test(line) || isComment(line) ? [] : [numbers[at] ?? 0]));
    if (untitled.length > 0) {
      const range = untitled.length > 1 ? `Lines ${untitled[0]} to ${untitled.at(-1)} are` : `Line ${untitled[0]} is`;
      context.note(`${range} read as a title. If that is data, check --delimiter.`);
    }
    this.#open(headless ? Array.from({ length: width }, (_, index) => `column ${index + 1}`) : names);
    const lengths = lines
      .slice(end)
      .filter((line) => !RULE.test(line))
      .map((line) => split(line).length)
      .sort((a, b) => a - b);
    const ragged = delimiter === " " ? width : (lengths[Math.max(1, Math.floor(lengths.length / 20))] ?? width);
    this.#shortest = Math.max(Math.min(ragged, width, names.length || width), Math.min(width, 2));
    for (let at = end; at < lines.length; at++) this.#row(lines[at] ?? "", numbers[at] ?? 0, dialect);
  }

  #noteNoHeader(lines: string[], { delimiter, width }: Dialect): void {
    if (width > 1) this.context.note("There is no header, so columns are named by number.");
    if (delimiter === "," && !this.#given && lines.every((line) => /^(?:-?\d+,\d+)?$/.test(line.trim()))) {
      const fix = "If it is one number with a decimal comma, give --format numbers.";
      this.context.note(`${quote(lines[0])} is read as two columns. ${fix}`);
    }
  }

  #open(names: string[]): void {
    const key = names.join("\n");
    const table = this.#tables.get(key) ?? new Table(this.context, names);
    if (table !== this.#table) this.#table?.flush();
    if (this.#tables.size < 100) this.#tables.set(key, table);
    this.#table = table;
  }

  #row(text: string, number: number, dialect: Dialect): void {
    const { split, delimiter } = dialect;
    const afterBreak = this.#afterBreak;
    const comment = isComment(text);
    this.#afterBreak = comment || (RULE.test(text) && !(delimiter === "" && text.trim() === "-"));
    const header = comment && commentedHeader(text, dialect, this.#table?.names[0]);
    // With spaces as the delimiter, an ordinary comment may start with the first column's name, so the second must
    // match too.
    if (header && (delimiter !== " " || header[1] === this.#table?.names[1])) {
      this.#dropHeading();
      this.#open(unique(header));
      this.#shortest = Math.min(this.#shortest, header.length);
    }
    if (this.#afterBreak) return;
    const cells = split(text);
    const known = text.length < 10_000 && this.#known.has(text.trim());
    if (known || this.#isHeading(cells, afterBreak)) {
      this.#dropHeading();
      this.#heading = { cells, number, known };
      return;
    }
    if (this.#heading) this.#useHeading(this.#heading, cells);
    const table = this.#table;
    if (!table) return;
    const { length } = table.names;
    if (
      (cells.length < Math.min(this.#shortest, length) && !(isNamedRow(cells) && table.names[0] === "")) ||
      (cells.length > length && cells.slice(length).some(Boolean))
    ) {
      this.context.skip(
        number,
        `The line has ${cells.length} ${cells.length === 1 ? "cell" : "cells"}, where ${length} are expected.`,
      );
    } else table.add(cells, number);
  }

  #isHeading(cells: string[], afterBreak: boolean): boolean {
    const names = this.#table?.names ?? [];
    // The cheap test first: this runs for every row.
    if (!afterBreak && cells.at(-1) !== names.at(-1)) return false;
    if (
      cells.length > 1 &&
      cells.length === names.length &&
      cells.every((cell, index) => index === 0 || cell === names[index]) &&
      cells[1] !== ""
    )
      return true;
    return (
      afterBreak &&
      cells.length > 1 &&
      cleanHeadings(cells).filter((cell) => kindOf(cell) === "text").length >= Math.max(2, cells.length - 1) &&
      !hasData(cells) &&
      (this.#dialect?.delimiter === " " || kindOf(cells[0]) !== "dateTime")
    );
  }

  #useHeading({ cells, known }: { cells: string[]; known: boolean }, row: string[]): void {
    const names = unique(
      cleanHeadings(cells.length === row.length + 1 && cells[0]?.endsWith(":") ? cells.slice(1) : cells),
    );
    // A repeated line may be one row of the first table's multi-line header, so switch back to that table.
    if (known && !this.#tables.has(names.join("\n"))) this.#table = this.#switchToFirst();
    else if (names.length === row.length) {
      this.#open(names);
      this.#shortest = Math.min(this.#shortest, names.length);
    } else this.#dropHeading();
    this.#heading = undefined;
  }

  #switchToFirst(): Table | undefined {
    const [first] = this.#tables.values();
    if (first !== this.#table) this.#table?.flush();
    return first;
  }

  #dropHeading(): void {
    const heading = this.#heading;
    if (heading && !heading.known) this.context.skip(heading.number, "The line has no number.");
    this.#heading = undefined;
  }
}
