import type { Labels } from "../../point.js";
import type { ReadContext } from "../context.js";
import { isTime } from "./epoch.js";
import { DAY, HOUR, Zone, zoneNamed } from "./zone.js";

/** Converts the times of one table that have no zone to UTC. */
export class LocalTimeConverter {
  readonly #declared: Zone | undefined;
  /** The zone of the last note; null before the first. */
  #noted: string | undefined | null = null;
  #wall = NaN;
  /** From the previous local time to this one. It is negative in a file that starts with its newest row. */
  #step = 0;
  /** The latest instant of each series within a repeated hour. */
  readonly #lastInRepeatedHour = new Map<string, number>();

  constructor(
    private readonly context: ReadContext,
    header: string,
  ) {
    const declared = context.options.zone === undefined ? declaredZone(header) : undefined;
    this.#declared = declared;
    if (header.includes("(PDH-")) {
      context.dateOrder ??= "mdy";
      if (declared) context.note("Times are read at the header's offset from UTC. Override it with --zone.");
    }
  }

  instant(wall: number, labels: Labels, name: string): number {
    if (!isTime(wall)) return NaN;
    const { statedZone, options } = this.context;
    if (this.#noted !== statedZone && !this.#declared && options.zone === undefined) {
      this.#noted = statedZone;
      const reading = statedZone
        ? `Times are read in the zone that the JSON gives (${statedZone}).`
        : `Times have no zone, so they are read as local (${localZoneName()}).`;
      this.context.note(`${reading} Name another with --zone.`);
    }
    const zone = this.#declared ?? this.context.zone;
    const first = zone.first(wall);
    const last = zone.last(wall);
    if (wall !== this.#wall && first === last) this.#step = wall - this.#wall;
    this.#wall = wall;
    return first === last ? first : this.#pickRepeatedHour(first, last, JSON.stringify([name, labels]));
  }

  /** When clocks go back an hour repeats, and the second pass is recognised by a series' time going backward. */
  #pickRepeatedHour(first: number, last: number, series: string): number {
    const message = "An hour repeats where clocks go back; its rows are placed by their order.";
    this.context.note(`${message} If the times ignore summer time, give --zone an offset such as +01:00.`);
    const backward = this.#step < 0 && this.#step > -DAY;
    const [sooner, later] = backward ? [last, first] : [first, last];
    const previous = this.#lastInRepeatedHour.get(series) ?? NaN;
    const behind = backward ? sooner - previous : previous - sooner;
    // With several rows to the hour, an equal time is a duplicate row and not the second pass.
    const turned = behind < 3 * HOUR && (behind > 0 || (behind === 0 && !(Math.abs(this.#step) < HOUR)));
    if (this.#lastInRepeatedHour.size > 100_000) this.#lastInRepeatedHour.clear();
    this.#lastInRepeatedHour.set(series, turned ? later : sooner);
    return turned ? later : sooner;
  }
}

let localName: string | undefined;

function localZoneName(): string {
  localName ??= new Intl.DateTimeFormat().resolvedOptions().timeZone;
  return localName;
}

function declaredZone(header: string): Zone | undefined {
  // Windows Performance Monitor gives the minutes behind UTC.
  const bias = /\(PDH-.*\((-?\d+)\)$/.exec(header)?.[1];
  if (bias !== undefined) return new Zone(() => Number(bias) * -60_000);
  const name = /(?<![a-z])(?:UTC|GMT)(?:[+-][01]?\d(?::?[0-5]\d)?)?(?![a-z])/i.exec(header)?.[0];
  return name === undefined ? undefined : zoneNamed(name);
}
