import type { Config, Labels, Overview } from "hubwire/dashboard";
import { expect, test } from "vitest";
import { layOut } from "./layout.js";

type Given = [name: string, labels?: Labels, last?: number];

function panelsOf(series: Given[], config: Config = {}, devices: object[] = []) {
  const overview = {
    config,
    devices,
    sources: [{ id: "s", title: "S", kind: "file", notes: [], problems: [] }],
    series: series.map(([name, labels = {}, last = 1], at) => ({
      id: `${at}`,
      source: "s",
      name,
      labels,
      last,
      unit: "",
    })),
  };
  return layOut(overview as unknown as Overview).flatMap(({ panels }) => panels);
}
const outline = (panels: ReturnType<typeof panelsOf>) =>
  panels.map(({ title, series }) => [title, ...series.map(({ label }) => label)]);

test("columns with one prefix share a chart, and others have their own", () => {
  const names = ["load avg.1m", "load avg.5m", "mem.free", "mem.used", "mem.used_percent", "room_heat", "room_damp"];
  expect(outline(panelsOf(names.map((name) => [name])))).toEqual([
    ["load avg", "1m", "5m"],
    ["mem · free, used", "free", "used"],
    ["mem.used_percent", "mem.used_percent"],
    ["room_heat", "room_heat"],
    ["room_damp", "room_damp"],
  ]);
});

test("81 sensors take four charts, and are named by the shortest labels that tell them apart", () => {
  const sensors = Array.from({ length: 81 }, (_, at): [string, Labels] => [
    "heat",
    { serial: `000048b02d05a0${at}`, node: `W${at % 7}`, floor: `F${Math.floor(at / 7)}`, job: "same" },
  ]);
  const panels = panelsOf(sensors);
  expect(outline(panels)[0]?.slice(0, 3)).toEqual(["heat (1 of 4)", "W0 · F0", "W0 · F1"]);
  expect(panels.flatMap(({ series }) => series)).toHaveLength(81);
  expect(new Set(panels.map(({ id }) => id)).size).toBe(4);
});

test("a label that halves a crowd moves from the legend to the title", () => {
  const skies = ["fog", "hail", "rain", "snow", "sun"];
  const series = ["Oslo", "Rome"].flatMap((city) => skies.map((sky): Given => ["wind", { city, sky }]));
  expect(outline(panelsOf(series))).toEqual([
    ["wind · Oslo", ...skies],
    ["wind · Rome", ...skies],
  ]);
});

test("fields of another kind or size get their own chart", () => {
  const fields = { load1: 1.2, load5: 0, cpus: 16, open_files: 457_705, bytes_sent: 20, bytes_recv: 9e9 };
  const panels = panelsOf(Object.entries(fields).map(([name, last]) => [`host.${name}`, {}, last]));
  expect(panels.map(({ title, unit }) => [title, unit])).toEqual([
    ["host.open_files", ""],
    ["host · load1, load5, cpus", ""],
    ["host · bytes_sent, bytes_recv", "B"],
  ]);
});

test("configured panels select by name and label, and the rest follow only if asked for", () => {
  const series: [string, Labels?][] = [["net.in", { nic: "en0" }], ["net.in", { nic: "lo" }], ["cpu"]];
  const panels = [{ series: [{ name: "net.*", labels: { nic: "en*" } }], rate: true }];
  expect(panelsOf(series, { panels })).toMatchObject([
    { title: "net.in", unit: "/s", rate: true, series: [{ id: "0" }] },
  ]);
  expect(panelsOf(series, { panels, others: true }).map(({ series }) => series[0]?.id)).toEqual(["0", "1", "2"]);
});

test.each([undefined, [{ series: ["heat"] }]])(
  "legends give devices their registered names, with panels %j",
  (panels) => {
    const devices = Object.entries({ a: "Attic", b: "Cellar", c: "Cellar", d: "d" }).map(([id, name]) => ({
      id,
      name,
      type: "boiler",
      series: [],
    }));
    const thresholds = { warnAbove: 80 };
    const config = { ...(panels && { panels }), deviceTypes: { boiler: { series: { heat: { thresholds } } } } };
    const chart = panelsOf(
      devices.map(({ id }) => ["heat", { device: id }]),
      config,
      devices,
    ).at(-1);
    expect(chart?.series.map(({ label }) => label)).toEqual(["Attic", "Cellar (b)", "Cellar (c)", "d"]);
    expect(chart?.thresholds).toEqual(thresholds);
  },
);
