import { expect, test } from "vitest";
import { timeTicks } from "./time-ticks.js";

const NOW = new Date(2020, 5, 17, 12, 0, 3).getTime();
const DAY = 86_400_000;

test.each([50, 10_000, 600_000, DAY / 4, 2 * DAY, 30 * DAY, 400 * DAY, 4000 * DAY, 30_000 * DAY])(
  "a window of %d ms gets a few different labels, which stay put as it scrolls",
  (length) => {
    const ticks = timeTicks([NOW - length, NOW], length / 6);
    expect(ticks.length).toBeOneOf([2, 3, 4, 5, 6, 7]);
    expect(ticks.every(({ label }, index) => label !== ticks[index - 1]?.label)).toBe(true);
    expect(timeTicks([NOW - 1.3 * length, NOW], length / 6)).toEqual(expect.arrayContaining(ticks));
  },
);

test("months and years start where the calendar starts them", () => {
  const times = (days: number) =>
    timeTicks([NOW - days * DAY, NOW], (days * DAY) / 4).map(({ time }) => new Date(time));
  expect(times(100)).toEqual([3, 4, 5].map((month) => new Date(2020, month)));
  expect(times(12_000)).toEqual([1990, 2000, 2010, 2020].map((year) => new Date(year, 0)));
});
