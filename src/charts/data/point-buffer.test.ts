import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { PointBuffer } from "./point-buffer.js";
import { polylinesOf } from "./polylines.js";
import { thin } from "./thin.js";

const DAY = 86_400_000;
const every = (step: number, count: number, from = 0) => Array.from({ length: count }, (_, i) => from + i * step);

function bufferOf(times: number[], valueAt: (index: number) => number | null = () => 1): PointBuffer {
  const buffer = new PointBuffer();
  for (const [index, time] of times.entries()) buffer.add(time, valueAt(index));
  return buffer;
}

/** The first and last time of each unbroken line. */
const linesOf = (buffer: PointBuffer) =>
  polylinesOf(buffer, [buffer.oldest, buffer.newest], 1).map((polyline) => [polyline[0], polyline.at(-2)]);

describe("breaks", () => {
  test("a missing value is one, and leaves a lone point a line of its own", () => {
    expect(linesOf(bufferOf(every(10, 7), (i) => (i === 2 || i === 4 ? null : 5)))).toEqual([
      [0, 10],
      [30, 30],
      [50, 60],
    ]);
  });

  test("so is a silence, on each side of a lone point", () => {
    const times = [...every(1000, 30), 100_000, 200_000];
    expect(linesOf(bufferOf(times))).toEqual([
      [0, 29_000],
      [100_000, 100_000],
      [200_000, 200_000],
    ]);
  });

  test.each([
    ["monthly data", every(1, 200).map((month) => Date.UTC(1990, month))],
    ["working days", every(DAY, 90).filter((time) => (time / DAY) % 7 < 5 && time !== 14 * DAY)],
    ["sparse history and then live points", [...every(60_000, 50), ...every(100, 500, 3_000_000)]],
    ["a sender that slows down", [...every(1000, 50), ...every(60_000, 10, 60_000)]],
    ["two points", [0, 365 * DAY]],
  ])("none is invented in %s", (_, times) => {
    expect(linesOf(bufferOf(times))).toHaveLength(1);
  });

  test("none is invented in data thinned by minimum and maximum", () => {
    const times = every(1000, 6000);
    fc.assert(
      fc.property(
        fc.integer({ min: 2, max: 400 }),
        fc.integer({ min: 5, max: 200 }),
        fc.nat(2),
        (period, bucket, kind) => {
          const values = times.map((_, i) => [i % period, Math.sin(i / period), Math.sin(i * i * period)][kind]!);
          const thinned = thin(times, values, bucket * 1000, () => false).map((index) => times[index]!);
          expect(linesOf(bufferOf([...thinned, ...every(1000, 40, 6_000_000)]))).toHaveLength(1);
        },
      ),
      { seed: 1, numRuns: 300 },
    );
  });

  test("maxGap takes the place of the spacing", () => {
    const buffer = Object.assign(bufferOf([0, 10, 30, 40]), { maxGap: 15 });
    expect(linesOf(buffer)).toEqual([
      [0, 10],
      [30, 40],
    ]);
    expect([55, 56].map((time) => buffer.valueAt(time))).toEqual([1, null]);
  });
});

test("points are kept in order, and the later of two at one time stays", () => {
  expect(bufferOf([30, 10, Number.NaN, 20, 10], (i) => i)).toMatchObject({ times: [10, 20, 30], values: [4, 3, 0] });
});

test("finer data replaces only its own span", () => {
  const buffer = bufferOf([0, 10, 20, 30]);
  buffer.replace(
    [
      { time: 17, value: 3 },
      { time: new Date(12), value: 2 },
      { time: "never", value: 9 },
    ],
    [10, 20],
  );
  expect(buffer).toMatchObject({ times: [0, 12, 17, 30], values: [1, 2, 3, 1] });
});

test("a column keeps its spikes, in at most three corners", () => {
  const buffer = bufferOf(every(1, 10_000), (i) => (i === 4321 ? 99 : i === 4322 ? -99 : i % 7));
  const [polyline] = polylinesOf(buffer, [0, 9999], 100);
  expect(polyline!.length / 2).toBeLessThanOrEqual(300);
  expect(polyline).toEqual(expect.arrayContaining([99, -99]));
});

test("a full track thins its past, and keeps its length, a spike, a break and a held span", () => {
  const buffer = Object.assign(new PointBuffer(), { maxGap: 3000 });
  for (let i = 0; i < 50_000; i++) {
    buffer.add(i * 1000, i === 777 ? 99 : i === 30_000 ? null : Math.sin(i));
    buffer.limitTo(1000, 0, [5_000_000, 5_100_000]);
  }
  expect(buffer.times.length).toBeLessThanOrEqual(1000);
  expect([buffer.oldest, buffer.extent([0, Infinity])[1], linesOf(buffer).length]).toEqual([0, 99, 2]);
  expect(buffer.times).toEqual(expect.arrayContaining(every(1000, 101, 5_000_000)));
});
