import { expect, test } from "vitest";
import { AsyncQueue, collect, range, take } from "../../support/async.js";
import { join, type Setup, unique } from "./context.js";

async function* from<T>(items: T[]) {
  yield* items;
}

export function streamScenarios(setup: Setup) {
  test("a stream delivers its items in order, and ends", async () => {
    const client = await join(setup);
    expect(await collect(client.stream("count", 5000))).toEqual(range(5000));
    expect(await collect(client.stream("count", 0))).toEqual([]);
  });

  test("a stream may come from an async iterable, a web stream or a Node stream", async () => {
    const client = await join(setup);
    for (const kind of ["iterable", "web", "node"]) {
      expect(await collect(client.stream("countFrom", kind, 3))).toEqual([0, 1, 2]);
    }
  });

  test("cancelling a stream releases its source, even an idle one", async () => {
    const client = await join(setup);
    for (const kind of ["generator", "web", "node"]) {
      const key = unique();
      for await (const item of client.stream("idle", kind, key)) if (item === 0) break;
      expect(await client.invoke("wait", key)).toBe("released");
    }
  });

  test("a stream that fails delivers its items first", async () => {
    const client = await join(setup);
    const items = client.stream("countThenFail", 2);
    expect(await take(items, 2)).toEqual([0, 1]);
    await expect(items.next()).rejects.toThrow("Out of numbers.");
  });

  test("an upload is read by its handler", async () => {
    const client = await join(setup);
    expect(await client.invoke("sum", from(range(300)))).toBe(44_850);
    expect(await client.invoke("sum", from([]))).toBe(0);
  });

  test("a streaming method reads two uploads side by side, and ends while one is open", async () => {
    const client = await join(setup);
    const [letters, digits] = [new AsyncQueue<string>(), new AsyncQueue<string>()];
    const pairs = client.stream("zip", letters, "-", digits);
    for (const [letter, digit] of ["a1", "b2"]) {
      digits.put(digit);
      letters.put(letter);
      expect(await take(pairs, 1)).toEqual([`${letter}-${digit}`]);
    }
    letters.end();
    expect(await collect(pairs)).toEqual([]);
    digits.end();
    expect(await client.invoke("echo", "afterwards")).toBe("afterwards");
  });

  const testWithStaggeredEnds = test.skipIf(setup.driver.uploadsEndTogether);

  testWithStaggeredEnds("one call takes several uploads, with an argument between them", async () => {
    const client = await join(setup);
    expect(await client.invoke("interleave", from(["a", "b"]), "-", from(["1", "2"]))).toBe("a-1-b-2");
  });

  testWithStaggeredEnds("a streaming method answers its uploads as they come", async () => {
    const client = await join(setup);
    const numbers = new AsyncQueue<number>();
    const products = client.stream("multiply", numbers, 3, from([10]));
    numbers.put(1);
    expect(await take(products, 1)).toEqual([13]);
    expect(await client.invoke("echo", "meanwhile")).toBe("meanwhile");
    numbers.put(2);
    numbers.end();
    expect(await collect(products)).toEqual([23]);
  });

  test("an upload that fails is not taken for complete", async () => {
    const client = await join(setup);
    // The failure cancels the call, which would never start if it were still waiting for the connected hook.
    await client.invoke("echo", "ready");
    const key = unique();
    const numbers = new AsyncQueue<number>();
    numbers.put(1);
    numbers.end(new Error("disk gone"));
    client.invoke("watchUpload", key, numbers).catch(() => {});
    expect(await client.invoke("wait", key)).toBe("failed");
  });
}
