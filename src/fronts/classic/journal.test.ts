import fc from "fast-check";
import { expect, test } from "vitest";
import { Envelope } from "./envelope.js";
import { Journal } from "./journal.js";

test("whatever is lost on the way, a client gets each message once and in order, or is refused", () => {
  const steps = fc.array(fc.constantFrom("add", "add", "deliver", "lose", "late", "expire"), { maxLength: 80 });
  const property = fc.property(steps, fc.integer({ min: 1, max: 40 }), fc.nat(4), (plan, replayBytes, batch) => {
    const journal = new Journal(replayBytes);
    const heard: number[] = [];
    let [added, cursor, before] = [0, 0, 0];
    const poll = (from: number) => journal.seek(from) && (!journal.owes || journal.take(batch));
    for (const step of plan) {
      if (step === "add") journal.add(new Envelope(`${added++}`));
      else if (step === "expire") journal.forgetUpTo(before);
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
  const journal = new Journal(100);
  const shared = new Envelope("1");
  journal.add(shared);
  journal.add(shared);
  expect(journal.take(0)).toBe(shared);
  expect(journal.take(0).cursor).toBeGreaterThan(shared.cursor);
  expect(journal.seek(shared.cursor)).toBe(true);
  expect(journal.unsentBytes).toBe(1);
});

test.each([Number.NaN, -1, 0.5, 2 ** 50])("the cursor %d was never given out", (cursor) => {
  const journal = new Journal(100);
  journal.add(new Envelope("1"));
  expect(journal.seek(cursor)).toBe(false);
});
