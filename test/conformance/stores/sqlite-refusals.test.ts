import { copyFileSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { sqliteStore } from "hubwire/sqlite";
import { expect, test } from "vitest";
import { Database } from "../../../src/stores/sqlite/database.js";
import { range } from "../../support/async.js";
import { ALL, appendTo, filesBeside, newPath, openStore, runSql } from "./files.js";

const refusal = (path: string, words: string) =>
  expect.objectContaining({
    code: "STORE_FAILED",
    message: expect.toSatisfy((message: string) => message.includes(path) && message.includes(words)),
  });

const ours = (change: (path: string) => void) => async (path: string) => {
  await appendTo(path, range(2000).map(String));
  change(path);
};

/** Leaves the files as they would be if a program had been killed after this SQL. */
function crashAfter(path: string, sql: string) {
  const other = newPath();
  if (statSync(path, { throwIfNoEntry: false })) copyFileSync(path, other);
  const database = new Database(other, "exclusive");
  database.exec(`PRAGMA file.journal_mode = WAL; ${sql}`);
  for (const suffix of ["", "-wal"]) copyFileSync(other + suffix, path + suffix);
  database.close();
}

const overwrite = (from: number, to: number) => (path: string) =>
  writeFileSync(path, readFileSync(path).fill(0xab, from, to));

test.each<[string, string, (path: string) => unknown]>([
  ["text", "not a SQLite database", (path) => writeFileSync(path, "name,value\n".repeat(500))],
  ["one byte", "not a SQLite database", (path) => writeFileSync(path, "\n")],
  ["other tables", "another application", (path) => runSql(path, "CREATE TABLE file.topics (x)")],
  ["another id", "another application", (path) => runSql(path, "PRAGMA file.application_id = 7")],
  [
    "other tables in WAL mode",
    "another application",
    (path) => runSql(path, "PRAGMA file.journal_mode = WAL; CREATE TABLE file.users (x)"),
  ],
  ["other tables, still in its log", "another application", (path) => crashAfter(path, "CREATE TABLE file.users (x)")],
  ["a newer format", "format version 2", ours((path) => runSql(path, "PRAGMA file.user_version = 2"))],
  ["a newer format in its log", "format version 2", ours((path) => crashAfter(path, "PRAGMA file.user_version = 2"))],
  ["half of its pages", "damaged", ours((path) => truncateSync(path, 40_960))],
  ["its last bytes missing", "damaged", ours((path) => truncateSync(path, statSync(path).size - 3))],
  ["a broken schema", "damaged", ours(overwrite(100, 4096))],
  ["a broken page", "damaged", ours(overwrite(40_960, 45_056))],
  ["a column renamed", "damaged", ours((path) => runSql(path, "ALTER TABLE topics RENAME written TO w"))],
  ["a broken id", "damaged", ours((path) => runSql(path, "UPDATE store SET id = CAST(x'ff' AS TEXT)"))],
  [
    "a row that its index has lost",
    "damaged",
    ours((path) => {
      const bytes = readFileSync(path);
      // The row of the value "1998" ends with its offset in two bytes, its time in six, and the value.
      writeFileSync(path, bytes.fill(0, bytes.indexOf("1998", 20_000) - 8, bytes.indexOf("1998", 20_000) - 6));
    }),
  ],
  ["a table missing", "damaged", ours((path) => runSql(path, "DROP TABLE entries"))],
  [
    "a broken page and a log",
    "damaged",
    ours((path) => {
      crashAfter(path, "UPDATE store SET closed = NULL");
      overwrite(40_960, 45_056)(path);
    }),
  ],
])("a file with %s is refused and left untouched", async (_, words, make) => {
  const path = newPath();
  await make(path);
  const before = filesBeside(path);
  expect(() => sqliteStore(path)).toThrow(refusal(path, words));
  expect(filesBeside(path)).toEqual(before);
});

test.each([
  ["is no longer text", "UPDATE entries SET value = CAST(x'ff' AS TEXT) WHERE offset = 2"],
  ["is missing", "DELETE FROM entries WHERE offset = 2"],
])("a value that %s fails the read that meets it, and no other", async (_, sql) => {
  const path = newPath();
  await appendTo(path, ["1", "2", "3"]);
  runSql(path, sql);
  const store = openStore(path);
  await expect(store.read("a", 0, ALL)).rejects.toThrow(refusal(path, "damaged"));
  expect((await store.read("a", 2, ALL)).values).toEqual(["3"]);
});

test("a missing folder, a directory and a path that is none are explained", () => {
  const folder = dirname(newPath());
  const lost = join(folder, "missing", "topics.db");
  expect(() => sqliteStore(lost)).toThrow(refusal(lost, "Create the folder"));
  expect(() => sqliteStore(folder)).toThrow(refusal(folder, "is a directory"));
  for (const path of ["", ":memory:", undefined]) expect(() => sqliteStore(path as string)).toThrow("path of a file");
  expect(filesBeside(join(folder, "x"))).toEqual({});
});

test("an empty file becomes a store, and is the only file after a close", async () => {
  const path = newPath();
  writeFileSync(path, "");
  expect(await appendTo(path, ["1"])).toMatchObject({ offset: 1 });
  expect(Object.keys(filesBeside(path))).toHaveLength(1);
});
