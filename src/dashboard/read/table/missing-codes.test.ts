import { Command } from "commander";
import { expect, test } from "vitest";
import { read, recorder } from "../../../../test/support/reading.js";
import { addReadFlags, readOptions } from "../../../cli/read-flags.js";
import type { HubRequest } from "../../../server/index.js";
import { flagsAsQuery, readOptionsOf } from "../../post/options.js";
import { readBody } from "../index.js";

const table = (...cells: string[]) => `time;temp\n${cells.map((cell, at) => `2024-01-2${at};${cell}\n`).join("")}`;
const values = ({ points }: { points: string[] }) => points.map((point) => point.split(" ").at(-1)).join(" ");

function post(body: string, query = "") {
  const { seen, sink } = recorder();
  const request = { query: new URLSearchParams(query), headers: {} } as HubRequest;
  readBody(Buffer.from(body), readOptionsOf(request, Buffer.from(body)), sink);
  return seen;
}

test.each(["-999", "-9999", "-99.99", "-999.9", "9999.9"])("%s is read as it is, with one note", (code) => {
  const result = read(table("1.5", code, code));
  expect(values(result)).toBe(`1.5 ${code} ${code}`);
  expect(result.flags).toEqual(["--missing"]);
  expect(result.notes[0]).toMatch(new RegExp(`^"temp" holds ${code},.* --missing ${code}\\.$`));
});

test("the flag repeats, and takes numbers in any spelling and text", () => {
  const command = addReadFlags(new Command()).parse(["--missing", "-999", "--missing", "M"], { from: "user" });
  const result = read(table("M", "M", "M", "M", "1", "-999.0", "-999,0"), readOptions(command.opts()));
  expect(values(result)).toBe("null null null null 1 null null");
  expect(result.summary).toMatchObject({ points: 1, missing: 6, skipped: 0 });
  expect(result.flags).not.toContain("--missing");
});

test("a code that was not given is still noted", () => {
  expect(read(table("-999", "-9999"), { missing: ["-999"] }).notes).toMatchObject([
    expect.stringContaining("--missing -9999."),
  ]);
});

test.each(['{"name":"a","value":-999}', '{"a":-999}', "m a=-999i", 'a{b="c"} -999'])("a post of %s", (body) => {
  expect(values(post(body, "missing=-999"))).toBe("null");
  expect(post(body).notes.map(flagsAsQuery)).toContainEqual(expect.stringContaining("?missing=-999."));
});

test("a text code in a post does not become a label", () => {
  expect(post('{"a":1,"b":"M"}', "missing=M").points).toEqual([expect.stringMatching(/^a \S+ 1$/)]);
});

test("a bad cell's message speaks of other values only if there are some", () => {
  expect(post('{"name":"a","value":"x"}').skipped).toEqual([[1, '"x" in "a" cannot be read as a number.']]);
  expect(post('{"a":"x","b":1}', "value=a").skipped[0]?.[1]).toContain("other values are kept");
});
