import { HubConnectionBuilder, JsonHubProtocol, LogLevel, Subject } from "@microsoft/signalr";
import { MessagePackHubProtocol } from "@microsoft/signalr-protocol-msgpack";
import { pointsOf } from "hubwire/dashboard";
import { memoryStore } from "hubwire/server";
import { sqliteStore } from "hubwire/sqlite";
import { expect, onTestFinished, test, vi } from "vitest";
import { scratch } from "../../test/support/command.js";
import { serveDashboard, view } from "../../test/support/dashboard.js";
import { exportUrl } from "./contract.js";
import { layOut } from "./layout/layout.js";

test("a viewer goes on from its window across a restart, with no hole", async () => {
  const file = scratch()("data.db");
  const store = () => ({ store: sqliteStore(file) });
  const first = await serveDashboard({}, store());
  first.dashboard.write({ name: "a", time: 1000, value: 1 });
  await first.dashboard.stored();
  const page = view(first.url);
  const id = first.idOf("a");
  const [window] = (await page.hub.server.window({ series: [id], lastMs: 60_000, buckets: 100 })).series;
  const chunks = page.hub.server.points(id, { from: window!.position });
  first.dashboard.write({ name: "a", time: 2000, value: 2 });
  await first.server.close();

  const second = await serveDashboard({}, store(), first.port);
  second.dashboard.write({ name: "a", time: 3000, value: 3 });
  second.dashboard.write({ name: "b", time: 5, value: null });
  const next = async () => pointsOf((await chunks.next()).value).v;
  expect([window!.v, await next(), await next()]).toEqual([[1], [2], [3]]);
  await expect.poll(() => page.overview?.series).toMatchObject([{ id, from: 1000, to: 3000, last: 3 }, { name: "b" }]);
});

test("two servers on one store show the same, also after the catalog's first entries are gone", async () => {
  const store = memoryStore();
  const [one, two] = [await serveDashboard({}, { store }), await serveDashboard({}, { store })];
  for (let time = 0; time < 150; time++) {
    one.dashboard.write({ name: `s${time}`, time, value: 1 });
    two.dashboard.write({ name: "s0", time: time + 0.5, value: 2 });
    await Promise.all([one.dashboard.stored(), two.dashboard.stored()]);
  }
  const late = await serveDashboard({}, { store });
  const byId = ({ dashboard }: typeof one) => Object.fromEntries(dashboard.overview().series.map((s) => [s.id, s]));
  await vi.waitFor(() => expect([byId(one), byId(late)]).toEqual([byId(two), byId(two)]), 15_000);
  expect(late.dashboard.overview().series).toHaveLength(150);
  expect((await late.dashboard.window({ series: [late.idOf("s0")], buckets: 500 })).series[0]?.t).toHaveLength(151);
});

test("a point over a limit is refused with its reason, and the rest are kept", async () => {
  const { dashboard, url } = await serveDashboard({ maxSeries: 2 });
  const file = dashboard.source("f", { kind: "file" });
  const write = (name: string, labels = {}, value = 1) => file.write({ name, labels, time: 1, value });
  expect([write("a", { x: "1", y: "2" }), write("b"), write("a", { y: "2", x: "1" }, 2)]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  expect(write("c")).toMatch(/over the limit of 2/);
  expect(write("n".repeat(257))).toMatch(/over 256 characters/);
  expect(write("b", { x: 1 })).toMatch(/must be text/);
  expect(write("b", {}, Number.NaN)).toMatch(/finite/);
  file.skip("Line 7: no number.");
  file.unit("b", "kg");
  await file.finish();
  const page = view(url);
  await expect
    .poll(() => page.overview)
    .toMatchObject({
      sources: [{ finished: true, skipped: 1, refused: 4 }],
      series: [
        { name: "a", last: 2 },
        { name: "b", unit: "kg" },
      ],
    });
});

test("series go when their file has a new version, or when they pass retention", async () => {
  const store = memoryStore();
  const read = async (version: string) => {
    const { dashboard, server } = await serveDashboard({ maxSeries: 1 }, { store });
    const file = dashboard.source("f", { kind: "file", version });
    file.write({ name: version, labels: {}, time: 1, value: 1 });
    await server.close();
  };
  await read("old");
  await read("new");
  const { dashboard } = await serveDashboard({ maxSeries: 1 }, { store });
  expect(dashboard.overview().series).toMatchObject([{ name: "new" }]);
  vi.setSystemTime(Date.now() + 31 * 86_400_000);
  onTestFinished(() => void vi.useRealTimers());
  await vi.waitUntil(() => dashboard.overview().series.length === 0, 5000);
  expect(dashboard.write({ name: "next", value: 1 })).toBeUndefined();
});

test("a failing store rejects `stored` and is counted, and writing then goes on", async () => {
  const store = memoryStore();
  const { dashboard } = await serveDashboard({}, { store });
  const source = dashboard.source("s");
  const failing = vi.spyOn(store, "append").mockRejectedValue(new Error("Full"));
  source.write({ name: "a", labels: {}, time: 1, value: 1 });
  await expect(source.stored()).rejects.toThrow("Full");
  failing.mockRestore();
  source.write({ name: "a", labels: {}, time: 2, value: 2 });
  await source.stored();
  const other = await serveDashboard({}, { store });
  expect(source.lost).toBe(1);
  expect((await other.dashboard.window({ series: [other.idOf("a")], buckets: 9 })).series[0]?.v).toEqual([2]);
});

test("a device goes through its statuses, falls silent and recovers", async () => {
  const heat = { unit: "°C", thresholds: { warnAbove: 80, alarmAbove: 90 } };
  const config = { deviceTypes: { boiler: { devices: ["b-*"], silenceMs: 1500, series: { heat } } } };
  const { dashboard, url } = await serveDashboard({ config });
  const page = view(url);
  for (const [value, status] of [
    [20, "ok"],
    [85, "warning"],
    [95, "alarm"],
    [undefined, "no-data"],
    [20, "ok"],
  ] as const) {
    if (value) dashboard.write({ name: "heat", value, device: "b-1", time: value });
    await expect.poll(() => page.overview?.devices).toMatchObject([{ id: "b-1", type: "boiler", status }]);
  }
  expect(layOut(page.overview!).flatMap(({ panels }) => panels)).toMatchObject([{ devices: ["b-1"] }, heat]);
});

test.each([
  [new JsonHubProtocol(), { accepted: 3, refused: 3 }],
  [new MessagePackHubProtocol(), { Accepted: 3, Refused: 3 }],
])("a stock client registers and uploads, and hears of its bad items (%#)", async (protocol, report) => {
  const { dashboard, url, idOf } = await serveDashboard({ authorizeWrite: "local" });
  const connection = new HubConnectionBuilder()
    .withUrl(`${url}ingest`)
    .withHubProtocol(protocol)
    .configureLogging(LogLevel.None)
    .build();
  const problems: string[] = [];
  connection.on("refused", (text) => void problems.push(text));
  await connection.start();
  onTestFinished(() => connection.stop());
  await expect(connection.invoke("Register", {})).rejects.toThrow(/needs an id/);
  await connection.invoke("Register", { Id: "d", Type: null, Name: "Pump" });
  const items = new Subject<unknown>();
  const answer = connection.invoke("Upload", items);
  items.next({ Name: "a", Value: 1, Time: new Date(1000), Labels: null });
  items.next([{ name: "a", value: 2, time: 2000 }, 7, { name: { toString: 1 }, value: "x" }]);
  items.next({ name: "a", value: 1, time: "noon" });
  items.next({ name: "a", value: null, time: 3000 });
  items.complete();
  expect(await answer).toMatchObject(report);
  expect(problems.map((text) => text.slice(0, 7))).toEqual(["Point 3", "Point 4", "Point 5"]);
  expect(dashboard.overview().devices).toMatchObject([{ id: "d", name: "Pump", series: [idOf("a")] }]);
  expect((await dashboard.window({ series: [idOf("a")], buckets: 9 })).series).toMatchObject([
    { t: [1000, 2000, 3000], v: [1, 2, null] },
  ]);
});

test("the export keeps names and labels as text", async () => {
  const { dashboard, url, idOf } = await serveDashboard();
  for (const time of [0, 1000.25, 9000]) dashboard.write({ name: "=1+1", labels: { time: 'a,"b"' }, time, value: -1 });
  dashboard.write({ name: "other", value: 1 });
  await dashboard.stored();
  const text = await (await fetch(url + exportUrl({ series: [idOf("=1+1")], from: 1, to: 5000 }))).text();
  expect(text).toBe(`time,name,value,label_time\r\n1970-01-01T00:00:01.000250Z,'=1+1,-1,"a,""b"""\r\n`);
  expect((await fetch(`${url}export.csv?from=soon`)).status).toBe(400);
});

test("this machine has gauges for CPU and memory, and counts its viewer", async () => {
  const page = view((await serveDashboard({ machine: true })).url);
  const gauges = () => page.overview && layOut(page.overview)[0]?.panels.filter(({ type }) => type === "gauge");
  await expect.poll(gauges).toMatchObject([{ title: "CPU", unit: "%" }, { title: "Memory" }]);
  const last = (name: string) => page.overview?.series.find((series) => series.name === name)?.last;
  await expect
    .poll(() => ["server.connections", "server.delay", "disk.used"].map(last))
    .toEqual([1, expect.any(Number), expect.any(Number)]);
});
