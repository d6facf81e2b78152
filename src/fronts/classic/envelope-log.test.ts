import fc from "fast-check";
import { expect, test } from "vitest";
import { Envelope } from "./envelope.js";
import { EnvelopeLog } from "./envelope-log.js";

test("whatever is lost on the way, a client gets each message once and in order, or is refused", () => {
  const steps = fc.array(fc.constantFrom("add", "add", "deliver", "lose", "late", "expire"), { maxLength: 80 });
  const property = fc.property(steps, fc.integer({ min: 1, max: 40 }), fc.nat(4), (plan, replayBytes, batch) => {
    const log = new EnvelopeLog(replayBytes);
    const heard: number[] = [];
    let [added, cursor, before] = [0, 0, 0];
    const poll = (from: number) => log.seek(from) && (!log.hasUnsent || log.take(batch));
    for (const step of plan) {
      if (step === "add") log.add(new Envelope(`${added++}`));
      else if (step === "expire") log.forgetUpTo(before);
      else {
        const answer = poll(step === "late" ? before : cursor);
        if (!answer) return void expect(replayBytes).toBeLessThan(plan.length * 2);
        if (answer === true || step !== "deliver") continue;
        heard.push(...JSON.parse(answer.text).M);
        [before, cursor] = [cursor, answer.cursor];
      }
    }
    return void expect(heard).toEqual(heard.map((_, index) => index));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a shared envelope that comes twice gets a cursor of its own", () => {
  const log = new EnvelopeLog(100);
  const shared = new Envelope("1");
  log.add(shared);
  log.add(shared);
  expect(log.take(0)).toBe(shared);
  expect(log.take(0).cursor).toBeGreaterThan(shared.cursor);
  expect(log.seek(shared.cursor)).toBe(true);
  expect(log.unsentBytes).toBe(1);
});

test.each([Number.NaN, -1, 0.5, 2 ** 50])("the cursor %d was never given out", (cursor) => {
  const log = new EnvelopeLog(100);
  log.add(new Envelope("1"));
  expect(log.seek(cursor)).toBe(false);
});
