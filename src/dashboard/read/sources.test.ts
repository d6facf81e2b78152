import { expect, test } from "vitest";
import { read } from "../../../test/support/reading.js";

const [A, B] = ["2024-01-31T10:00", "2024-01-31T11:00"];

test.each([2, 400])("a history that starts with %i states in words keeps its header", (count) => {
  const lamp = `light.desk,on,${A}Z\n`.repeat(count);
  const { points } = read(`entity_id,state,last_changed\n${lamp}sensor.load,7,${B}Z\n`);
  expect(points).toEqual([...Array(count).fill(`light.desk ${A} 1`), `sensor.load ${B} 7`]);
});

test("states with no entity take that of the first in their list", () => {
  const states = (id: string, state: number) => [
    { entity_id: id, state: `${state}`, attributes: { unit: "W" }, last_changed: `${A}Z` },
    { state: `${state + 1}`, last_changed: `${B}Z` },
  ];
  expect(read(JSON.stringify([states("a", 1), states("b", 5)])).points).toEqual([
    `a{attributes.unit=W} ${A} 1`,
    `a{attributes.unit=W} ${B} 2`,
    `b{attributes.unit=W} ${A} 5`,
    `b{attributes.unit=W} ${B} 6`,
  ]);
});

test.each([false, true])("free's rows keep every column (live: %s)", (live) => {
  const screen = "      total  used  free  shared  cache\nMem:  90  60  30  4  5\nSwap:  8  1  7\n\n";
  const { points, skipped } = read(screen.repeat(2), { live });
  expect(skipped).toEqual([]);
  expect(points).toHaveLength(16);
  expect(points.at(-1)).toMatch(/^free\{column 1=Swap:\} \S+ 7$/);
});

test("df's last name may have a space in it, but a title is no header", () => {
  const rows = "/dev/a      90   60 /\n/dev/b      80   10 /home\n";
  expect(read(`Filesystem Size Used Mounted on\n${rows.replaceAll(" /", "  /")}`).points[0]).toBe(
    "Size{Filesystem=/dev/a,Mounted on=/} 1970-01-01 90",
  );
  expect(read(`Use of the disks last night\n${rows}`).points[0]).toMatch(/^column 2/);
});

test.each([
  ["the same width", "free", "9", [`free{host=a} ${B} 9`]],
  ["a greater width", "free;used", "9;8", [`free{host=a} ${B} 9`, `used{host=a} ${B} 8`]],
])("a commented header starts another table of %s", (_, names, cells, rest) => {
  const { points } = read(`# host;timestamp;idle\na;${A};5\n# a remark\n# host;timestamp;${names}\na;${B};${cells}\n`);
  expect(points).toEqual([`idle{host=a} ${A} 5`, ...rest]);
});

test("MM is a gap between spaces, and text between commas", () => {
  const { points } = read("#YY MM DD hh mm wave\n2024 01 31 10 00 MM\n2024 01 31 11 00 2\n");
  expect(points).toEqual([`wave ${A} null`, `wave ${B} 2`]);
  expect(read(`time,country,n\n${A},MM,1\n`).points).toEqual([`n{country=MM} ${A} 1`]);
});

test("rows with no names may be newest first", () => {
  const rows = [2, 1, 0].map((hours) => [Date.parse(`${A}Z`) / 1000 + hours * 3600, hours]);
  expect(read(JSON.stringify(rows)).points.slice(1)).toEqual([`value ${B} 1`, `value ${A} 0`]);
});

test("each wrapper's zone places its times, unless one is given", () => {
  const hourly = { time: [B], t: [1] };
  const text = JSON.stringify([
    { timezone: "Europe/Paris", hourly },
    { timezone: "Europe/Paris", utc_offset_seconds: -1800, hourly },
  ]);
  const times = (zone: string | undefined) => read(text, { zone }).points.map((point) => point.split(" ")[1]);
  expect(times(undefined)).toEqual([A, "2024-01-31T11:30"]);
  expect(times("UTC")).toEqual([B, B]);
  const { notes } = read(JSON.stringify({ timezone: "Moon", hourly }), { zone: undefined });
  expect(notes[0]).toContain('"Moon" is not known');
});
