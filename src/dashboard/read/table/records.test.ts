import { expect, test } from "vitest";
import { read, recorder } from "../../../../test/support/reading.js";
import { type ReadOptions, readBody } from "../index.js";

const [A, B] = [1706695200, 1706698800];
const two = (series: string) => [`${series} 2024-01-31T10:00 1`, `${series} 2024-01-31T11:00 2`];
const RECORDS = [
  { time: A, v: 1 },
  { time: B, v: 2 },
];
const ROWS = [
  [A, 1],
  [B, 2],
];

function post(body: string, options: ReadOptions) {
  const { seen, sink } = recorder();
  readBody(Buffer.from(body), { now: () => 0, ...options }, sink);
  return seen;
}

test.each<[string, unknown, string]>([
  ["records", RECORDS, "v"],
  ["a wrapper", { status: "ok", count: 2, result: { data: RECORDS } }, "v"],
  ["a device's wrapper", { device: "d", readings: RECORDS }, "v{device=d}"],
  ["columns", { latitude: 52, hourly: { time: [A, B], v: [1, 2] } }, "v"],
  ["rows under a header", [["time", "v"], ...ROWS], "v"],
  ["bare rows", ROWS, "value"],
  ["InfluxDB's answer", { results: [{ series: [{ name: "m", columns: ["time", "v"], values: ROWS }] }] }, "v{name=m}"],
  [
    "Prometheus's answer",
    {
      data: {
        result: [
          {
            metric: { __name__: "up", job: "j" },
            values: [
              [A, "1"],
              [B, "2"],
            ],
          },
        ],
      },
    },
    "up{job=j}",
  ],
  ["Graphite's answer", [{ target: "a.b", datapoints: ROWS.map((row) => row.toReversed()) }], "a.b"],
  ["times as keys", { daily: { "2024-01-31 10:00": { v: "1" }, "2024-01-31 11:00": { v: "2" } } }, "v"],
  ["pandas' split", { columns: ["v"], index: [A * 1000, B * 1000], data: [[1], [2]] }, "v"],
  [
    "Telegraf's metrics",
    { metrics: RECORDS.map(({ time, v }) => ({ fields: { v }, name: "m", tags: { n: 1 }, timestamp: time })) },
    "m.v{n=1}",
  ],
  ["points", RECORDS.map(({ time, v }) => ({ name: "p", labels: { k: "x" }, time, value: v })), "p{k=x}"],
])("JSON is read from %s, in a file or a body", (_, value, series) => {
  const expected = { points: two(series), skipped: [] };
  expect(read(JSON.stringify(value))).toMatchObject(expected);
  expect(read(JSON.stringify(value, null, 2))).toMatchObject(expected);
  expect(post(JSON.stringify(value), { format: "json" })).toMatchObject(expected);
});

test("a damaged record costs only itself", () => {
  const [first, second] = RECORDS.map((record) => JSON.stringify(record));
  expect(read(`[\n${first},\n{"time":oops},\n${second}\n]`)).toMatchObject({ points: two("v"), lines: [3] });
  expect(read(`{"time":17\n${first}\n${second}`)).toMatchObject({ points: two("v"), lines: [1] });
  expect(read(`{"data":[${first},${second},{"ti`).points).toEqual(two("v"));
  expect(read(`[${first},${second}`)).toMatchObject({ points: two("v"), lines: [1] });
});

test("a wrapper past the limit is read record by record, and a record or line past it is refused", () => {
  const data = [RECORDS[0], { text: "x".repeat(100) }, RECORDS[1]];
  const refused = { points: two("v"), skipped: [[expect.any(Number), expect.stringContaining("limit of 50")]] };
  expect(read(JSON.stringify({ data }), { maxRecordLength: 50 })).toMatchObject(refused);
  expect(read(data.map((record) => JSON.stringify(record)).join("\n"), { maxLineLength: 50 })).toMatchObject(refused);
});

test("the records of a body may differ in shape, and those with no time get the present", () => {
  const body = `{"t1":1,"ok":true,"__proto__":"x"}\n{"name":"p","value":null}\n{"time":${A},"v":1}`;
  expect(post(body, { format: "ndjson" }).points).toEqual([
    "t1{__proto__=x} 1970-01-01 1",
    "ok{__proto__=x} 1970-01-01 1",
    "p 1970-01-01 null",
    "v 2024-01-31T10:00 1",
  ]);
});

test("line protocol is read with its escapes, types and precision", () => {
  const body = `${String.raw`a\ b\,c,z=1,k\=1=x\ y\,z f\ 1=-1.5e1,i=-2i,u=3u,b=F,s="a \"q\", x=1`}\nmore" ${A}\nm v=1`;
  const series = (field: string, value: number) => `a b,c.${field}{k=1=x y,z,z=1} 2024-01-31T10:00 ${value}`;
  expect(post(body, { format: "line-protocol", epoch: "s" })).toMatchObject({
    points: [series("f 1", -15), series("i", -2), series("u", 3), series("b", 0), "m.v 1970-01-01 1"],
    skipped: [],
  });
});

test.each([
  "m",
  "m,k v=1",
  "m v=",
  "m v=1,w=x",
  "m v=-1u",
  "m v=1e999",
  "m v=1 soon",
  'm v="open',
  `m v=1 ${A}000000000`,
])("the line %s is refused whole", (line) => {
  const { points, skipped } = post(`${line}\nok v=1`, { format: "line-protocol", epoch: "s" });
  expect([points, skipped.map(([number]) => number)]).toEqual([["ok.v 1970-01-01 1"], [1]]);
});

test("Prometheus's text is read", () => {
  expect(read(`# TYPE up gauge\nup{job="a b"} 1 ${A}000\nup{job="a b"} 2 ${B}000`).points).toEqual(two("up{job=a b}"));
});
