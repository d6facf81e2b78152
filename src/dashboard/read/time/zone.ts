import { HubError } from "../../../index.js";

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

/** Hours ahead of UTC. Abbreviations with several common meanings, such as IST, are left out. */
// biome-ignore format: a table
const ABBREVIATIONS = new Map(Object.entries({
  Z: 0, UT: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, BST: 1, CET: 1, CEST: 2, MEZ: 1, MESZ: 2, EET: 2, EEST: 3, MSK: 3,
  SGT: 8, HKT: 8, JST: 9, KST: 9, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13,
  EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7, AKST: -9, AKDT: -8, HST: -10,
}));

/** Milliseconds ahead of UTC for `Z`, `CET`, `+02:00` or `GMT-7`. */
export function parseOffset(text: string): number | undefined {
  const hours = ABBREVIATIONS.get(text.toUpperCase());
  if (hours !== undefined) return hours * HOUR;
  const match = /^(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?$/i.exec(text);
  return match ? (match[1] === "-" ? -1 : 1) * (Number(match[2]) * HOUR + Number(match[3] ?? 0) * 60_000) : undefined;
}

/** A time zone. A `wall` is a wall-clock time, in milliseconds as if the clock showed UTC. */
export class Zone {
  readonly #days = new Map<number, number>();

  constructor(readonly offsetAt: (time: number) => number) {}

  /** The first instant at which clocks showed `wall`. A time that was skipped for summer time is moved forward. */
  first(wall: number): number {
    const before = this.#around(wall, -1);
    const after = this.#around(wall, 2);
    if (before === after || this.offsetAt(wall - before) === before) return wall - before;
    return this.offsetAt(wall - after) === after ? wall - after : wall - before;
  }

  /** The last instant at which clocks showed `wall`. It differs from `first` only in the hour that repeats. */
  last(wall: number): number {
    const after = this.#around(wall, 2);
    return after < this.#around(wall, -1) && this.offsetAt(wall - after) === after ? wall - after : this.first(wall);
  }

  // Asking Intl costs microseconds, so it is asked once a day except around a change.
  #around(wall: number, days: number): number {
    const day = Math.floor(wall / DAY) + days;
    let offset = this.#days.get(day);
    if (offset === undefined) {
      if (this.#days.size > 50_000) this.#days.clear();
      offset = this.offsetAt(day * DAY);
      this.#days.set(day, offset);
    }
    return offset;
  }
}

const zones = new Map<string | undefined, Zone>();

export function zoneNamed(name: string | undefined): Zone {
  let zone = zones.get(name);
  if (!zone) {
    zone = new Zone(offsetsOf(name));
    if (zones.size < 100) zones.set(name, zone);
  }
  return zone;
}

function offsetsOf(name: string | undefined): (time: number) => number {
  if (name === undefined || name === "local") return (time) => -new Date(time).getTimezoneOffset() * 60_000;
  // CET, EET and WET name both fixed offsets and zones with summer time. A user who types one means the zone.
  const fixed = /^[CEW]ET$/i.test(name) ? undefined : parseOffset(name);
  if (fixed !== undefined) return () => fixed;
  try {
    const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    return (time) => parseOffset(/GMT([+-]\d\d:\d\d)?/.exec(format.format(time))?.[0] ?? "Z") ?? 0;
  } catch {
    throw new HubError("INVALID_OPTION", `There is no zone "${name}". Give --zone UTC, +02:00 or Europe/Brussels.`);
  }
}
