// Run by `node --test`, on the built package.
import assert from "node:assert/strict";
import { test } from "node:test";
import { contract, event, method, typed } from "hubwire";
import { implement } from "hubwire/server";
import { testHub } from "hubwire/testing";

const alarm = contract("Alarm", { server: { set: method({ args: [typed()] }) }, client: { ring: event() } });
const alarmHub = implement(alarm, { set: (call, ms) => void setTimeout(() => call.clients.caller.ring(), ms) });
const HOUR = 3_600_000;

test("an alarm rings after an hour", async (t) => {
  t.mock.timers.enable();
  const hub = testHub(alarmHub);
  const ann = await hub.connect();
  const { connectionId } = ann;
  await ann.server.set(HOUR);
  t.mock.timers.tick(HOUR);
  assert.deepEqual(await ann.next("ring"), []);
  assert.equal(ann.connectionId, connectionId);
  await hub.close();
});

test("an alarm that rings while the link is down is heard afterwards", async (t) => {
  t.mock.timers.enable();
  const hub = testHub(alarmHub);
  const ann = await hub.connect();
  await ann.server.set(1000);
  ann.drop();
  t.mock.timers.tick(1000);
  await ann.restore();
  assert.deepEqual(await ann.next("ring"), []);
  await hub.close();
});

test("with real timers, closing lets the process end", async () => {
  const hub = testHub(alarmHub);
  const ann = await hub.connect();
  ann.drop();
  await hub.close();
  assert.equal(hub.server.stats().connections, 0);
});

for (const apis of [["setTimeout", "setInterval", "Date"], ["setTimeout"]]) {
  test(`a periodic task runs once for each interval, with fake ${apis}`, async (t) => {
    t.mock.timers.enable({ apis });
    const hub = testHub(alarmHub);
    const runs = Array.from({ length: 200 }, () => 0);
    for (const index of runs.keys()) hub.server.every(60_000, () => runs[index]++);
    for (let turn = 1; turn <= 10; turn++) {
      t.mock.timers.tick(59_999);
      assert.deepEqual(new Set(runs), new Set([turn - 1]));
      t.mock.timers.tick(1);
      await new Promise(setImmediate);
      assert.deepEqual(new Set(runs), new Set([turn]));
    }
    await hub.close();
  });
}

test("a test can wait for a periodic task on the real clock", async () => {
  const hub = testHub(alarmHub);
  const ann = await hub.connect();
  hub.server.every(20, () => hub.clients.all.ring());
  assert.deepEqual(await ann.next("ring"), []);
  await hub.close();
});

test("a hub that is never closed lets the process end", async () => {
  const hub = testHub(alarmHub, { disconnectTimeoutMs: HOUR });
  hub.server.every(1000, () => {});
  await hub.connect();
  (await hub.connect()).drop();
  (await hub.connect()).drop({ resume: false });
});
