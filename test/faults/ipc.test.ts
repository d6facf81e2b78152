import { PassThrough } from "node:stream";
import { describe, expect, onTestFinished, test } from "vitest";
import { Pipe } from "../../src/adapters/node/ipc/pipe.js";
import { failure, range } from "../support/async.js";
import { type TestSupervisor, testSupervisor } from "../support/ipc.js";
import { seeded } from "../support/random.js";
import { recordingLogger } from "../support/serve.js";

const KB = 1024;
const LONG_MS = 60_000;
const FOR_EVER = { count: Infinity, ageMs: Infinity };
const ALL = { count: 1e6, length: Infinity };

function start(options?: Parameters<typeof testSupervisor>[0]) {
  const supervisor = testSupervisor(options);
  onTestFinished(supervisor.close);
  return supervisor;
}

async function join(supervisor: TestSupervisor, serverId: string) {
  const worker = supervisor.addWorker();
  const states: boolean[] = [];
  const broker = worker.broker.connect({ serverId, logger: recordingLogger(), setConnected: (it) => states.push(it) });
  await expect.poll(() => states).toEqual([true]);
  async function listen(channel: string) {
    const heard: number[] = [];
    const subscription = broker.subscribe(channel, (data) => heard.push(data[0]));
    await subscription.ready.catch(() => {});
    return { heard, stop: subscription.stop };
  }
  const say = (channel: string, n: number, size = 1) => broker.publish(channel, new Uint8Array(size).fill(n));
  return { ...worker, broker, states, listen, say, table: broker.presence("Chat") };
}

describe("a worker that does not read", () => {
  test("costs the supervisor a bounded backlog, holds up no other, and is told what it missed", async () => {
    let warnings = 0;
    const supervisor = start({ maxBacklogBytes: 512 * KB, onBehind: () => warnings++ });
    const [hung, sender, healthy] = [
      await join(supervisor, "hung"),
      await join(supervisor, "sender"),
      await join(supervisor, "healthy"),
    ];
    const [partial, whole] = [await hung.listen("news"), await healthy.listen("news")];
    const runs: unknown[] = [];
    await hung.store.listen("log", (run) => runs.push(run?.values));

    hung.socket.pause();
    for (const n of range(200)) {
      await sender.say("news", n, 64 * KB);
      expect(supervisor.sockets[0].writableLength).toBeLessThan(600 * KB);
    }
    await sender.store.append("log", ["dropped"], FOR_EVER);
    await expect.poll(() => whole.heard).toEqual(range(200));
    expect([healthy.states, warnings]).toEqual([[true], 1]);

    hung.socket.resume();
    await expect.poll(() => hung.states).toEqual([true, false, true]);
    const kept = partial.heard.length;
    expect(kept).toBeLessThan(50);
    await sender.say("news", 255);
    await sender.store.append("log", ["heard"], FOR_EVER);
    await expect
      .poll(() => [partial.heard, runs])
      .toEqual([
        [...range(kept), 255],
        [undefined, ["heard"]],
      ]);
  });

  test("has its large reads answered only as it takes them", async () => {
    const supervisor = start();
    const [hung, other] = [await join(supervisor, "hung"), await join(supervisor, "other")];
    await other.store.append("log", ["x".repeat(256 * KB)], FOR_EVER);
    const marker = await other.listen("marker");
    hung.socket.pause();
    const reads = range(200).map(() => hung.store.read("log", 0, ALL));
    const said = hung.say("marker", 1);
    await expect.poll(() => marker.heard).toEqual([1]);
    await other.store.read("log", 0, ALL);
    expect(supervisor.sockets[0].writableLength).toBeLessThan(2048 * KB);

    hung.socket.resume();
    await said;
    expect((await Promise.all(reads)).map(({ values }) => values[0].length)).toEqual(range(200).map(() => 256 * KB));
    expect(hung.states).toEqual([true]);
  });
});

describe("a supervisor that does not answer", () => {
  test("fails calls, and learns afterwards which subscriptions came and went", async () => {
    const supervisor = start({ silenceMs: 500 });
    const [one, other] = [await join(supervisor, "one"), await join(supervisor, "other")];
    const gone = await one.listen("gone");
    const stopListening = await one.store.listen("log", () => {});

    const thaw = await supervisor.freeze();
    for (const call of [one.say("news", 1), one.store.append("log", ["1"], FOR_EVER), one.store.listen("x", () => {})])
      expect(await failure(call)).toMatchObject({
        code: "STORE_UNAVAILABLE",
        message: expect.stringMatching(/supervisor does not answer/),
      });
    gone.stop();
    stopListening();
    const came = await one.listen("came");
    thaw();
    for (const { states } of [one, other]) await expect.poll(() => states).toEqual([true, false, true]);

    const before = one.socket.bytesRead;
    await other.say("gone", 1, 64 * KB);
    await other.store.append("log", ["x".repeat(64 * KB)], FOR_EVER);
    await other.say("came", 2);
    await expect.poll(() => came.heard).toEqual([2]);
    expect(one.socket.bytesRead - before).toBeLessThan(KB);
  });

  test("has at most 64 MiB of a worker's values waiting for it", async () => {
    const { store } = start().addWorker();
    const values = ["x".repeat(16 * KB * KB)];
    const appends = range(5).map(() => store.append("log", values, { count: 0, ageMs: Infinity }));
    expect(await failure(appends[4])).toMatchObject({ code: "STORE_UNAVAILABLE" });
    expect((await Promise.all(appends.slice(0, 4))).length).toBe(4);
    await store.append("log", ["room again"], FOR_EVER);
  });
});

test("a worker that ends loses its connections and its leases at once", async () => {
  const supervisor = start();
  const [dying, other] = [await join(supervisor, "dying"), await join(supervisor, "other")];
  const events: string[] = [];
  await other.table.watch(({ type }) => events.push(type)).ready;
  await dying.table.update([{ type: "enter", connectionId: "c", userId: "ann", groups: ["ops"] }], LONG_MS);
  await dying.broker.lease("task", LONG_MS);
  dying.socket.destroy();
  await expect.poll(() => events).toEqual(["online", "join", "leave", "offline"]);
  expect([await other.broker.lease("task", LONG_MS), await other.table.servers()]).toEqual([true, []]);
  expect(dying.states).toEqual([true, false]);
});

test("100,000 subscriptions come and go, and only those that stay are sent messages", async () => {
  const supervisor = start();
  const [one, other] = [await join(supervisor, "one"), await join(supervisor, "other")];
  const heard: number[] = [];
  const subscriptions = range(100_000).map((n) => one.broker.subscribe(`to:${n}`, () => heard.push(n)));
  for (const [n, { stop }] of subscriptions.entries()) if (n % 50_000 > 0) stop();
  await one.table.servers();
  const before = one.socket.bytesRead;
  for (const n of [1, 0, 49_999, 50_000]) await other.say(`to:${n}`, 0, n % 50_000 > 0 ? 64 * KB : 1);
  await expect.poll(() => heard).toEqual([0, 50_000]);
  expect([one.socket.bytesRead - before < KB, one.states]).toEqual([true, [true]]);
});

test("a pipe gives the same messages however its bytes are cut", async () => {
  const random = seeded(1);
  const messages = range(300).map((n) => [n, "é\ud83d".repeat(random.below(300)), Infinity, undefined]);
  const [written, read] = [new PassThrough(), new PassThrough()];
  const chunks: Buffer[] = [];
  const received: unknown[] = [];
  written.on("data", (chunk) => chunks.push(chunk));
  const sender = new Pipe(written, { receive() {}, closed() {} });
  new Pipe(read, { receive: (message) => received.push(message), closed() {} });
  for (const message of messages) {
    sender.send(message);
    if (random.below(3) === 0) await sender.written();
  }
  await sender.written();
  for (let bytes = Buffer.concat(chunks), size = 0; bytes.length > 0; bytes = bytes.subarray(size)) {
    size = 1 + random.below(random.pick([3, 5000]));
    read.write(bytes.subarray(0, size));
  }
  await expect.poll(() => received).toEqual(messages);
});
