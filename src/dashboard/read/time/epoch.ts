import type { EpochUnit } from "../types.js";
import { DAY, HOUR } from "./zone.js";

/** The years 1 to 9999. Anything outside is a wrong unit, and may not fit in a Date. */
export function isTime(time: number): boolean {
  return time >= -62_135_596_800_000 && time < 253_402_300_800_000;
}

/** The unit that puts a count between 1973 and 5138. */
export function unitBySize(count: number): EpochUnit {
  const size = Math.abs(count);
  return size < 1e11 ? "s" : size < 1e14 ? "ms" : size < 1e17 ? "us" : "ns";
}

export function fromEpoch(count: number, unit: EpochUnit = unitBySize(count)): number {
  switch (unit) {
    case "ms":
      return count;
    // Rounded to microseconds, or a whole millisecond could come out just below itself.
    case "s":
      return Math.round(count * 1e6) / 1e3;
    case "us":
      return count / 1e3;
    case "ns":
      return Math.round(count / 1e3) / 1e3;
    case "m":
      return count * 60_000;
    case "h":
      return count * HOUR;
    case "excel":
      return fromExcel(count);
  }
}

/** Excel saves a serial date with few decimals, so one that is near a whole second is rounded to it. */
function fromExcel(days: number): number {
  const wall = (days - 25_569) * DAY;
  const second = Math.round(wall / 1000) * 1000;
  return Math.abs(wall - second) < 50 || Number(days.toFixed(5)) === days ? second : Math.round(wall);
}

/** Whether a number of unknown meaning could be a time between 2001 and 2039. */
export function looksLikeEpoch(count: number): boolean {
  const time = fromEpoch(count);
  return time >= 1e12 && time < 2.2e12;
}
