import { expect, test } from "vitest";
import { read } from "../../../../test/support/reading.js";
import { scanAhead } from "../index.js";

const TWO = ["t° 2024-01-31T10:00 1.5", "t° 2024-01-31T11:00 2.5"];
const [A, B] = ["2024-01-31 10:00", "2024-01-31 11:00"];
const PLAIN = `time,t°\n${A},1.5\n${B},2.5\n`;

test.each<[string, string | Uint8Array]>([
  ["CR line ends", PLAIN.replaceAll("\n", "\r")],
  ["Excel's Unicode text", Buffer.from(`\ufeff${PLAIN.replaceAll(",", "\t").replaceAll("\n", "\r\n")}`, "utf16le")],
  ["big-endian UTF-16 with no mark", Buffer.from(PLAIN, "utf16le").swap16()],
  ["Windows-1252", Buffer.from(PLAIN, "latin1")],
  ["sep=; and decimal commas", `sep=;\ntime;t°\n${A};1,5\n${B};2,5`],
  ["quoted decimal commas", `time,t°\n${A},"1,5"\n${B},"2,5"`],
  ["spaces", `time   t°\n${A}   1.5\n${B}   2.5`],
  ["a Markdown table", `| time | t° |\n|---|---|\n| ${A} | 1.5 |\n| ${B} | 2.5 |`],
  ["titles", `"Report, unclosed\nStation:,12\nMy readings,\n\n${PLAIN}`],
  ["a row of units", `time,t°\n,°C\n${A},1.5\n${B},2.5`],
  ["units in cells", `time,t°\n${A},1.5 °C\n${B},2.5 °C`],
  ["a header in a comment", `# made by hand\n# time,t°\n${A},1.5\n# pause\n${B},2.5`],
  ["trailing delimiters", `time,t°\n${A},1.5,\n${B},2.5,\n,,\n`],
  ["a repeated header", `time,t°\n${A},1.5\n\ufefftime,t°\n${B},2.5`],
  ["a pandas index", `,time,t°\n0,${A},1.5\n1,${B},2.5`],
  ["date and time apart", "Date,Time,t°\n1/31/2024,10:00 AM,1.5\n1/31/2024,11:00 AM,2.5"],
  ["dots in the time", "Date;Time;t°\n31/01/2024;10.00.00;1,5\n31/01/2024;11.00.00;2,5"],
  ["a table about the table above it", `latitude,longitude\n52.5,13.4\n\n${PLAIN}`],
  ["a date and an hour", "date,hour,t°\n20240131,10,1.5\n20240131,11,2.5"],
  ["the time in parts", "#YY MM DD hh mm t°\n#yr mo dy hr mn degC\n2024 01 31 10 00 1.5\n2024 01 31 11 00 2.5"],
  ["Excel's serial dates", "Date,t°\n45322.41667,1.5\n45322.45833,2.5"],
  ["long form", `time,metric,value\n${A},t°,1.5\n${B},t°,2.5`],
  ["Home Assistant's export", `entity_id,state,last_changed\nt°,1.5,${A}\nt°,2.5,${B}`],
  [
    "Performance Monitor's export",
    '"(PDH-CSV 4.0) (UTC)(0)","t°"\n"01/31/2024 10:00:00.000","1.5"\n"01/31/2024 11:00:00.000","2.5"',
  ],
])("a table reads the same with %s", (_, input) => {
  expect(read(input)).toMatchObject({ points: TWO, skipped: [] });
});

test.each([
  ["2024-01-31T10:00:00+02:00", "2024-01-31T08:00"],
  ["31.01.2024 10:00:05,25", "2024-01-31T10:00:05.250"],
  ["Jan 31, 2024 12:30 AM", "2024-01-31T00:30"],
  ["Wed, 31 Jan 2024 10:00:00 GMT", "2024-01-31T10:00"],
  ["Wed Jan 31 10:00:00 CET 2024", "2024-01-31T09:00"],
  ["2024-01-31 10:00:00 +0100 CET", "2024-01-31T09:00"],
  ["31/Jan/2024:10:00:00 -0100", "2024-01-31T11:00"],
  ["31-JAN-24", "2024-01-31"],
  ["3. März 2024", "2024-03-03"],
  ["March 2024", "2024-03-01"],
  ["Jan 31 10:00:00", "2024-01-31T10:00"],
  ["20240131T100000Z", "2024-01-31T10:00"],
  ["202401311000", "2024-01-31T10:00"],
  ["2024-02", "2024-02-01"],
  ["1958", "1958-01-01"],
  ["1706695200", "2024-01-31T10:00"],
  ["1706695200123", "2024-01-31T10:00:00.123"],
  ["1706695200123000000", "2024-01-31T10:00:00.123"],
])("%s is a time", (text, time) => {
  expect(read(`date,v\n"${text}",1`).points).toEqual([`v ${time} 1`]);
});

test.each([
  ["1,234.5", 1234.5],
  ["1.234,5", 1234.5],
  ["1 234,5", 1234.5],
  ["1'234.5", 1234.5],
  ["45%", 45],
  ["($12.50)", -12.5],
  ["−3", -3],
  ["1,5E-03", 0.0015],
  ["TRUE", 1],
])("%s is a number", (text, value) => {
  expect(read(`date;v\n2024-01-31;${text}`).points).toEqual([`v 2024-01-31 ${value}`]);
});

const values = (points: string[]) => points.map((point) => point.split(" ").at(-1));

test("missing cells are breaks, and changing units are converted", () => {
  const cells = ["512 MiB", "NA", "NaN", "null", "-", "", "#N/A", "1 GiB"];
  const { points } = read(`date,v\n${cells.map((cell) => `2024-01-31,${cell}`).join("\n")}`);
  expect(values(points)).toEqual(["512", ...Array(6).fill("null"), "1024"]);
});

test("each bad line is reported by its number and the rest are kept", () => {
  const result = read(`time,v\noops,0\n${A},1\n2024-02-30,2\n${A},"3\n${A},4,5\n${B},6\n${B},7\n${B},8\nTotal,21`);
  expect(values(result.points)).toEqual(["1", "6", "7", "8"]);
  expect(result.lines.sort((a, b) => a - b)).toEqual([2, 4, 5, 6, 10]);
});

test("a quoted cell may span lines", () => {
  expect(read(`time,"air\ntemp",note\n${A},1,"a\n""b"", c"\nbad`)).toMatchObject({
    points: ['air temp{note=a\n"b", c} 2024-01-31T10:00 1'],
    lines: [5],
  });
});

test.each([
  ["groups", `,in,,out\ntime,a,b,a\n${A},1,2,3`, ["in / a", "in / b", "out / a"]],
  ["yfinance", `Price,Close,Open\nTicker,X,X\nDate,,\n${A},1,2`, ["Close / X", "Open / X"]],
  ["numbers for names", `time,1,2\n${A},5,6\n${B},7,8`, ["1", "2"]],
  ["years", "Country,2019,2020\nBE,1,2", ["2019", "2020"]],
  ["one name twice", `time,a,a\n${A},1,2`, ["a", "a (2)"]],
  ["no header", `${A},1,2`, ["column 2", "column 3"]],
  ["a logger's four rows", `TOA5,st,CR1000,12\nTIMESTAMP,Batt,T\nTS,Volts,Deg C\n,Min,Avg\n${A},1,2`, ["Batt", "T"]],
  [
    "sadf",
    "# hostname;interval;timestamp;CPU;%user;%idle\nh;600;2024-01-31 10:00:00 UTC;-1;1.5;98",
    ["interval", "%user", "%idle"],
  ],
  [
    "InfluxDB",
    `#datatype,string,long\n,result,table,_start,_time,_value,_field,_measurement\n,_result,0,${A},${B},1,f,m`,
    ["m.f"],
  ],
])("columns are named from %s", (_, input, names) => {
  expect(read(input).summary.series.map((series) => series.name)).toEqual(names);
});

test("sar's date comes from its title, and its times pass midnight", () => {
  const head = "Linux 6.1.0 (h) \t01/31/2024 \t_x86_64_\t(2 CPU)\n\n11:40:00 PM  CPU  %user  %idle\n";
  const { points, lines } = read(
    `${head}11:50:00 PM  all  1.00  9.00\n12:00:00 AM  all  2.00  8.00\nAverage:  all  1.50  8.50\n`,
  );
  expect(points.filter((point) => point.startsWith("%user"))).toEqual([
    "%user{CPU=all} 2024-01-31T23:50 1",
    "%user{CPU=all} 2024-02-01 2",
  ]);
  expect(lines).toEqual([6]);
});

test("elapsed time and no time both count from 1970, and say so", () => {
  expect(read("Time (ms),v\n0,1\n500,2")).toMatchObject({
    points: ["v 1970-01-01 1", "v 1970-01-01T00:00:00.500 2"],
    flags: ["--epoch"],
  });
  expect(read("1\n2\n")).toMatchObject({
    points: ["value 1970-01-01 1", "value 1970-01-01T00:00:01 2"],
    flags: ["--time"],
  });
});

const rows = (count: number, row: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => row(at)).join("\n");

test("an id is a label, free text is left out with a note, and flags overrule both", () => {
  const input = `time,sensor_id,remark,v\n${rows(100, (at) => `${1706695200 + at},${at % 2},text ${at},1`)}`;
  const { summary, flags } = read(input);
  expect(summary.series.map((series) => series.labels)).toEqual([{ sensor_id: "0" }, { sensor_id: "1" }]);
  expect(flags).toEqual(["--value", "--label"]);
  expect(read(input, { label: ["remark"], value: ["2"] }).summary.series).toHaveLength(200);
});

test("a column that is empty for thousands of rows is read when it starts", () => {
  const { points } = read(`time,a,b\n${rows(3000, (at) => `${1706695200 + at},1,`)}\n1706745600,1,7`);
  expect(points.at(-1)).toBe("b 2024-02-01 7");
});

test("an ambiguous date or number is noted with the flag that settles it", () => {
  const input = 'date,v\n01/02/2024,"1,234"';
  expect(read(input)).toMatchObject({ points: ["v 2024-01-02 1234"], flags: ["--date-order", "--decimal"] });
  expect(read(input, { dateOrder: "dmy", decimal: "," })).toMatchObject({ points: ["v 2024-02-01 1.234"], flags: [] });
});

test("a late row settles the first, if the file is surveyed", async () => {
  const input = `date,v\n${rows(9000, () => '01/02/2024,"1,234"')}\n13/02/2024,"1,5"`;
  async function* chunks() {
    for (let at = 0; at < input.length; at += 5000) yield Buffer.from(input.slice(at, at + 5000));
  }
  const { points, notes } = read(input, await scanAhead(chunks(), { zone: "UTC" }));
  expect([points[0], notes]).toEqual(["v 2024-02-01 1.234", []]);
  expect(read(input).notes.join()).toContain("again with --date-order dmy");
});

test.each([
  ["oldest", (list: string[]) => list],
  ["newest", (list: string[]) => list.toReversed()],
])("the hour that repeats in autumn keeps its order, %s first", (_, order) => {
  const localTimes = order(["01:00", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00", "03:30"]);
  const input = `time,k,v\n${localTimes.flatMap((wall) => ["a", "b"].map((key) => `2024-10-27 ${wall},${key},1`)).join("\n")}`;
  const times = read(input, { zone: "Europe/Brussels" }).points.filter((point) => point.includes("k=b"));
  expect(times.map((point) => /T(\S+)/.exec(point)?.[1] ?? "00:00")).toEqual(
    order(["23:00", "23:30", "00:00", "00:30", "01:00", "01:30", "02:00", "02:30"]),
  );
});

test("what cannot be read at all is refused with its fix", () => {
  expect(() => read("PK\x03\x04")).toThrow("save the sheet as CSV");
  expect(() => read(PLAIN, { zone: "Mars" })).toThrow("--zone");
  expect(() => read(PLAIN, { encoding: "klingon" })).toThrow("--encoding");
  expect(() => read(PLAIN, { time: ["when"] })).toThrow('the columns are "time", "t°"');
});
