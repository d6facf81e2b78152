import { quote, type ReadContext } from "../context.js";
import type { DateOrder } from "../types.js";
import { ambiguousMidnight, type DateTimeParts, midnight, parseDateTime } from "./date-time.js";
import { DAY } from "./zone.js";

const WORDS = { dmy: "day first", mdy: "month first", ymd: "year first" };

/** Gives each time in a table its full date, filling in the order, year or day that the text leaves open. */
export class DateResolver {
  #day = NaN;
  #year = NaN;
  #previous: DateTimeParts | undefined;

  constructor(
    private readonly context: ReadContext,
    private readonly sample: DateTimeParts[],
  ) {
    const orders = sample.map(provenOrder).filter((order) => order !== undefined);
    // The order is chosen by majority, so that one mistyped date does not swap day and month in all the others.
    const dayFirst = orders.filter((order) => order === "dmy").length;
    if (orders.length > 0) context.dateOrder ??= dayFirst * 2 >= orders.length ? "dmy" : "mdy";
  }

  /** The local date and time in milliseconds, as if it were UTC, or NaN. */
  wall(dateTime: DateTimeParts): number {
    const clock = dateTime.clock || 0;
    if (dateTime.ambiguousSeparator) return this.#ambiguousDate(dateTime) + clock;
    if (Number.isNaN(dateTime.month)) return this.#today(dateTime) + clock;
    return (
      midnight(Number.isNaN(dateTime.year) ? this.#thisYear(dateTime) : dateTime.year, dateTime.month, dateTime.day) +
      clock
    );
  }

  #ambiguousDate(dateTime: DateTimeParts): number {
    const { context } = this;
    const proven = context.dateOrder ? undefined : provenOrder(dateTime);
    if (proven) {
      context.dateOrder = proven;
      if (context.orderGuess && context.orderGuess !== proven) {
        const fix = `Read the input again with --date-order ${proven}.`;
        context.note(`A later date is ${WORDS[proven]}, so the earlier ones were misread. ${fix}`);
      }
    }
    if (!context.dateOrder && !context.orderGuess) {
      context.orderGuess = this.#guess(dateTime);
      const other = context.orderGuess === "dmy" ? "mdy" : "dmy";
      const fix = `If they are ${WORDS[other]}, give --date-order ${other}.`;
      context.note(
        `Dates such as ${formatLooseDate(dateTime)} are ambiguous, and are read ${WORDS[context.orderGuess]}. ${fix}`,
      );
    }
    const order = context.dateOrder ?? context.orderGuess ?? "mdy";
    if (dateTime.year < 32 && !context.options.dateOrder && !this.#previous) {
      context.note("Years have two digits, and are taken to come last. If not, give --date-order ymd.");
    }
    this.#previous = dateTime;
    return ambiguousMidnight(dateTime, order);
  }

  /** Within one year, a number that never changes is the month. Failing that, the punctuation hints at the country. */
  #guess(dateTime: DateTimeParts): DateOrder {
    const varies = (part: "year" | "month" | "day") => this.sample.some((other) => other[part] !== dateTime[part]);
    if (dateTime.ambiguousSeparator !== "/") return "dmy";
    if (varies("month") !== varies("day")) return varies("month") !== varies("year") ? "dmy" : "mdy";
    return this.context.delimiter === ";" || this.context.decimal === "," ? "dmy" : "mdy";
  }

  #today(dateTime: DateTimeParts): number {
    const { context } = this;
    if (Number.isNaN(this.#day)) {
      const title = context.usesArrivalTime ? undefined : parseDateTime(context.titleDate ?? "");
      const wall = context.now() + context.zone.offsetAt(context.now());
      this.#day = title ? this.wall({ ...title, clock: 0 }) : NaN;
      if (Number.isNaN(this.#day)) this.#day = Math.floor(wall / DAY) * DAY;
      const date = new Date(this.#day).toISOString().slice(0, 10);
      context.note(`Times have no date, so they start on ${date}. If a column has it, name both with --time.`);
    } else if (dateTime.clock < (this.#previous?.clock ?? 0) - DAY / 2) this.#day += DAY;
    else if (dateTime.clock > (this.#previous?.clock ?? 0) + DAY * 0.9) this.#day -= DAY;
    this.#previous = dateTime;
    return this.#day;
  }

  #thisYear(dateTime: DateTimeParts): number {
    if (Number.isNaN(this.#year)) {
      const now = this.context.now();
      this.#year = new Date(now).getUTCFullYear();
      if (midnight(this.#year, dateTime.month, dateTime.day) > now + DAY) this.#year--;
      this.context.note(`Dates have no year, so they start in ${this.#year}.`);
    } else if (dateTime.month < (this.#previous?.month ?? 0) - 6) this.#year++;
    this.#previous = dateTime;
    return this.#year;
  }
}

function provenOrder(dateTime: DateTimeParts): DateOrder | undefined {
  if (!dateTime.ambiguousSeparator || (dateTime.month <= 12 && dateTime.day <= 12)) return undefined;
  return (["dmy", "mdy"] as const).find((order) => !Number.isNaN(ambiguousMidnight(dateTime, order)));
}

function formatLooseDate({ month, day, year, ambiguousSeparator }: DateTimeParts): string {
  return quote([month, day, year].map((part) => String(part).padStart(2, "0")).join(ambiguousSeparator));
}
