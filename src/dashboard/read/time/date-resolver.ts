import { type Context, quote } from "../context.js";
import type { DateOrder } from "../types.js";
import { looseMidnight, midnight, parseStamp, type Stamp } from "./date-time.js";
import { DAY } from "./zone.js";

const WORDS = { dmy: "day first", mdy: "month first", ymd: "year first" };

/** Gives each stamp of a table its date, filling in the order, year or day that the text leaves open. */
export class Calendar {
  #day = NaN;
  #year = NaN;
  #previous: Stamp | undefined;

  constructor(
    private readonly context: Context,
    private readonly sample: Stamp[],
  ) {
    const orders = sample.map(provenOrder).filter((order) => order !== undefined);
    // By vote, so that one mistyped date does not turn all the others around.
    const dayFirst = orders.filter((order) => order === "dmy").length;
    if (orders.length > 0) context.dateOrder ??= dayFirst * 2 >= orders.length ? "dmy" : "mdy";
  }

  /** The wall of a stamp, or NaN. */
  wall(stamp: Stamp): number {
    const clock = stamp.clock || 0;
    if (stamp.loose) return this.#loose(stamp) + clock;
    if (Number.isNaN(stamp.month)) return this.#today(stamp) + clock;
    return midnight(Number.isNaN(stamp.year) ? this.#thisYear(stamp) : stamp.year, stamp.month, stamp.day) + clock;
  }

  #loose(stamp: Stamp): number {
    const { context } = this;
    const proven = context.dateOrder ? undefined : provenOrder(stamp);
    if (proven) {
      context.dateOrder = proven;
      if (context.orderGuess && context.orderGuess !== proven) {
        const fix = `Read the input again with --date-order ${proven}.`;
        context.note(`A later date is ${WORDS[proven]}, so the earlier ones were misread. ${fix}`);
      }
    }
    if (!context.dateOrder && !context.orderGuess) {
      context.orderGuess = this.#guess(stamp);
      const other = context.orderGuess === "dmy" ? "mdy" : "dmy";
      const fix = `If they are ${WORDS[other]}, give --date-order ${other}.`;
      context.note(`Dates such as ${spell(stamp)} are ambiguous, and are read ${WORDS[context.orderGuess]}. ${fix}`);
    }
    const order = context.dateOrder ?? context.orderGuess ?? "mdy";
    if (stamp.year < 32 && !context.options.dateOrder && !this.#previous) {
      context.note("Years have two digits, and are taken to come last. If not, give --date-order ymd.");
    }
    this.#previous = stamp;
    return looseMidnight(stamp, order);
  }

  /** Within one year, a number that never changes is the month. Failing that, the punctuation hints at the country. */
  #guess(stamp: Stamp): DateOrder {
    const varies = (part: "year" | "month" | "day") => this.sample.some((other) => other[part] !== stamp[part]);
    if (stamp.loose !== "/") return "dmy";
    if (varies("month") !== varies("day")) return varies("month") !== varies("year") ? "dmy" : "mdy";
    return this.context.delimiter === ";" || this.context.decimal === "," ? "dmy" : "mdy";
  }

  #today(stamp: Stamp): number {
    const { context } = this;
    if (Number.isNaN(this.#day)) {
      const title = context.arriving ? undefined : parseStamp(context.titleDate ?? "");
      const wall = context.now() + context.zone.offsetAt(context.now());
      this.#day = title ? this.wall({ ...title, clock: 0 }) : NaN;
      if (Number.isNaN(this.#day)) this.#day = Math.floor(wall / DAY) * DAY;
      const date = new Date(this.#day).toISOString().slice(0, 10);
      context.note(`Times have no date, so they start on ${date}. If a column has it, name both with --time.`);
    } else if (stamp.clock < (this.#previous?.clock ?? 0) - DAY / 2) this.#day += DAY;
    else if (stamp.clock > (this.#previous?.clock ?? 0) + DAY * 0.9) this.#day -= DAY;
    this.#previous = stamp;
    return this.#day;
  }

  #thisYear(stamp: Stamp): number {
    if (Number.isNaN(this.#year)) {
      const now = this.context.now();
      this.#year = new Date(now).getUTCFullYear();
      if (midnight(this.#year, stamp.month, stamp.day) > now + DAY) this.#year--;
      this.context.note(`Dates have no year, so they start in ${this.#year}.`);
    } else if (stamp.month < (this.#previous?.month ?? 0) - 6) this.#year++;
    this.#previous = stamp;
    return this.#year;
  }
}

function provenOrder(stamp: Stamp): DateOrder | undefined {
  if (!stamp.loose || (stamp.month <= 12 && stamp.day <= 12)) return undefined;
  return (["dmy", "mdy"] as const).find((order) => !Number.isNaN(looseMidnight(stamp, order)));
}

function spell({ month, day, year, loose }: Stamp): string {
  return quote([month, day, year].map((part) => String(part).padStart(2, "0")).join(loose));
}
