import type { Labels } from "../point.js";
import { isUsualCode, splitCodes } from "./table/missing-codes.js";
import { type Zone, zoneNamed } from "./time/zone.js";
import type { Counts, DateOrder, PointSink, ReadOptions } from "./types.js";

export type Cell = string | number | boolean | null | undefined;

export interface LineParser {
  line(text: string, number: number): void;
  /** Detects the columns from the buffered lines, and emits their points. */
  flush?(): void;
  /** Called at the end of the input, before a last `flush`. */
  end?(): void;
}

const MAX_NOTES = 100;

/** The state that all parts of a reader share: its options, its sink, and what it has detected so far. */
export class ReadContext {
  readonly counts: Counts = { points: 0, missing: 0, skipped: 0 };
  zone: Zone;
  /** The name of `zone`, if the input gave it. */
  statedZone: string | undefined;
  readonly now: () => number;
  readonly maxLine: number;
  readonly maxRecord: number;
  /** Whether to decide from one row. */
  live: boolean;
  dateOrder: DateOrder | undefined;
  decimal: "." | "," | undefined;
  /** Guesses that a later row could settle. */
  orderGuess: DateOrder | undefined;
  decimalGuess: "." | "," | undefined;
  delimiter: string | undefined;
  /** A date found above the header, for rows that have only a time of day. */
  titleDate: string | undefined;
  /** The codes given for a missing value. */
  readonly codes: ReturnType<typeof splitCodes> | undefined;
  #notedCodes: Set<number> | undefined;
  #noted: Set<string> | undefined;

  constructor(
    readonly options: ReadOptions,
    readonly sink: PointSink,
    readonly isBody = false,
  ) {
    this.zone = zoneNamed(options.zone);
    const now = options.now ?? Date.now;
    let arrival: number | undefined;
    // All rows of a request's body get the same arrival time.
    this.now = isBody ? () => (arrival ??= now()) : now;
    this.maxLine = options.maxLineLength ?? 2 ** 20;
    this.maxRecord = options.maxRecordLength ?? 2 ** 24;
    this.codes = options.missing && splitCodes(options.missing);
    this.live = options.live ?? false;
    this.dateOrder = options.dateOrder ?? options.scanned?.dateOrder;
    this.decimal = options.decimal ?? options.scanned?.decimal;
  }

  /** Whether a row with no time gets the current time. */
  get usesArrivalTime(): boolean {
    return this.live || this.isBody;
  }

  point(name: string, labels: Labels, time: number, read: number | null): void {
    const value = read !== null && this.codes?.numbers.includes(read) ? null : read;
    if (value !== null && isUsualCode(value)) this.#noteCode(name, value);
    if (value === null) this.counts.missing++;
    else this.counts.points++;
    this.sink.point({ name, labels, time, value });
  }

  /** Once for each code, since a wide table may have it in every column. */
  #noteCode(name: string, code: number): void {
    this.#notedCodes ??= new Set();
    if (this.#notedCodes.has(code)) return;
    this.#notedCodes.add(code);
    const fix = `If it stands for a missing value, give --missing ${code}.`;
    this.note(`${quote(name)} holds ${code}, which is read as a number. ${fix}`);
  }

  skip(line: number, reason: string): void {
    this.counts.skipped++;
    this.sink.skipped?.(line, reason);
  }

  note(message: string): void {
    if (!this.sink.note) return;
    this.#noted ??= new Set();
    if (this.#noted.size > MAX_NOTES || this.#noted.has(message)) return;
    this.#noted.add(message);
    this.sink.note(this.#noted.size > MAX_NOTES ? "Further notes are left out." : message);
  }
}

/** A piece of the input, short enough for a message. */
export function quote(cell: Cell): string {
  const text = String(cell ?? "");
  return `"${text.length > 60 ? `${text.slice(0, 60)}…` : text}"`;
}
