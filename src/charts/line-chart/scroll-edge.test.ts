import { expect, test } from "vitest";
import { ScrollEdge } from "./scroll-edge.js";

const START = Date.UTC(2001, 0, 1);

/** The edge's place in each frame of 10 ms, given the newest point's time at each moment. */
function play(duration: number, newestAt: (now: number) => number, maxDistance = Infinity): number[] {
  const scrollEdge = new ScrollEdge();
  return Array.from({ length: duration / 10 }, (_, frame) =>
    scrollEdge.advance(newestAt(frame * 10), frame * 10, maxDistance),
  );
}

test.each([0.1, 1, 86_400])("at %d times real speed, the edge moves evenly though points arrive unevenly", (speed) => {
  const lateness = [0, 60, 10, 40, 0];
  const places = play(6000, (now) => {
    const due = Math.floor(now / 200);
    return START + speed * 200 * (now % 200 >= lateness[due % 5]! ? due : due - 1);
  }).slice(200);
  const steps = places.slice(1).map((place, frame) => (place - places[frame]!) / speed);
  expect(Math.min(...steps)).toBeGreaterThan(7);
  expect(Math.max(...steps)).toBeLessThan(13);
});

test("the edge stops at the last point when the data stops", () => {
  expect(play(5000, (now) => START + Math.min(1000, now - (now % 200))).at(-1)).toBe(START + 1000);
});

test.each([60_000, -60_000])("the edge follows at once when the data's clock jumps by %i ms", (jump) => {
  expect(play(1010, (now) => START + (now < 1000 ? now : jump), 30_000).at(-1)).toBe(START + jump);
});
