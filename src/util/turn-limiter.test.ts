import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { range } from "../../test/support/async.js";
import { TurnLimiter } from "./turn-limiter.js";

test("a few tasks run at once, and a storm runs in order, some in each turn", async () => {
  const turnLimiter = new TurnLimiter();
  const ran: number[] = [];
  for (const n of range(100)) turnLimiter.run(() => ran.push(n));
  const counts = [ran.length];
  while (ran.length < 100) counts.push(await turn().then(() => ran.length));
  expect(counts).toEqual([32, 64, 96, 100]);
  expect(ran).toEqual(range(100));
});
