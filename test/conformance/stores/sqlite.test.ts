import { copyFileSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { inboxContract, typed } from "hubwire";
import { createServer } from "hubwire/server";
import { sqliteStore } from "hubwire/sqlite";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openFile } from "../../../src/stores/sqlite/open.js";
import { Sqlite } from "../../../src/stores/sqlite/store.js";
import { bucketOf } from "../../../src/topics/store/epochs.js";
import { range } from "../../support/async.js";
import { recordingLogger } from "../../support/serve.js";
import { ALL, appendTo, FOR_EVER, newPath, openStore } from "./files.js";
import { testStore } from "./suite.js";

testStore("SQLite", () => {
  const path = newPath();
  return { open: () => sqliteStore(path), wipe: () => rmSync(path) };
});

/** A store, and the connection that it uses. */
function opened(path = newPath()) {
  const file = openFile(path);
  const store = new Sqlite(file);
  onTestFinished(() => store.close());
  const rows = (table: string) => file.database.get<{ n: number }>(`SELECT count(*) AS n FROM ${table}`)?.n;
  return { store, rows, database: file.database };
}

function fakeTime() {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
}

test("the appends of a turn share one synced commit, and a listener hears of them after it", async () => {
  const { store, database } = opened();
  expect(["journal_mode", "synchronous"].map((name) => database.pragma(name))).toEqual(["wal", 2]);
  const exec = vi.spyOn(database, "exec");
  const commits = () => exec.mock.calls.filter(([sql]) => sql === "COMMIT").length;
  const heard: number[] = [];
  await store.listen("a", () => heard.push(commits()));
  await Promise.all(["a", "b", "a"].map((topic) => store.append(topic, ["1"], FOR_EVER)));
  expect([heard, commits()]).toEqual([[1, 1], 1]);
});

test("a full file rejects publish, tells no listener, and works again once there is room", async () => {
  const { store, database } = opened();
  const server = createServer({ store, logger: recordingLogger() });
  const topic = server.topic<string>("a");
  const values = topic.subscribe();
  const { epoch } = await topic.publish("before");
  database.exec("PRAGMA file.max_page_count = 20");
  await expect(topic.publishMany(["small", "x".repeat(200_000)])).rejects.toMatchObject({
    code: "STORE_FAILED",
    message: expect.stringContaining("the disk is full"),
  });
  expect((await topic.history()).entries).toHaveLength(1);
  database.exec("PRAGMA file.max_page_count = 1000");
  expect(await topic.publish("y".repeat(200_000))).toEqual({ epoch, offset: 2 });
  expect([(await values.next()).value, (await values.next()).value[0]]).toEqual(["before", "y"]);
  await server.close();
  expect((await openStore(database.path).read("a", 0, ALL)).epoch).toBe(epoch);
});

test("after a restart, expired values go in steps and their topic vanishes, though nobody reads it", async () => {
  const path = newPath();
  const before = sqliteStore(path);
  const { epoch } = await before.append("brief", range(2500).map(String), { count: Infinity, ageMs: 60_000 });
  await before.append("kept", ["1"], FOR_EVER);
  await before.close();
  fakeTime();
  const { store, rows } = opened(path);
  vi.setSystemTime(Date.now() + 60_000);
  const left = range(3).map(() => vi.advanceTimersToNextTimer() && rows("entries"));
  expect([left, rows("topics")]).toEqual([[1501, 501, 1], 1]);
  expect((await store.append("brief", ["1"], FOR_EVER)).epoch).not.toBe(epoch);
});

test("a lower count hides the surplus at once, and a higher one does not bring it back", async () => {
  fakeTime();
  const { store, rows } = opened();
  await store.append("a", range(5000).map(String), FOR_EVER);
  await store.append("a", ["x"], { count: 1, ageMs: Infinity });
  await store.append("a", ["y"], FOR_EVER);
  expect(await store.read("a", 0, ALL)).toMatchObject({ first: 5001, values: ["x", "y"] });
  expect(rows("entries")).toBeGreaterThan(4900);
  vi.advanceTimersByTime(6000);
  expect(rows("entries")).toBe(2);
});

test("an empty topic keeps its epoch while it has a listener, whatever vanishes beside it", async () => {
  fakeTime();
  const { store, rows } = opened();
  const twin = `${range(1e5).find((n) => bucketOf(`${n}`) === bucketOf("a"))}`;
  const stop = await store.listen("a", () => {});
  const { epoch } = await store.read("a", 0, ALL);
  for (const offset of [1, 2]) {
    await store.append(twin, ["1"], { count: 0, ageMs: Infinity });
    vi.advanceTimersByTime(70_000);
    expect(await store.append("a", ["1"], { count: 0, ageMs: Infinity })).toEqual({ epoch, offset });
  }
  stop();
  vi.advanceTimersByTime(70_000);
  expect(rows("topics")).toBe(0);
});

test("text that SQLite cannot hold comes back whole, as a name or a value", async () => {
  const store = openStore(newPath());
  const texts = ["a\0b", "a\0c", "\ud83d", "\ud83e", "😀", "", "007", "\ufeffa"];
  for (const text of texts) await store.append(text, [text], FOR_EVER);
  for (const text of texts) expect((await store.read(text, 0, ALL)).values).toEqual([text]);
});

test("a closed store says so", async () => {
  const store = sqliteStore(newPath());
  await store.close();
  await expect(store.append("a", ["1"], FOR_EVER)).rejects.toMatchObject({ code: "CLOSED" });
  await expect(store.read("a", 0, ALL)).rejects.toMatchObject({ code: "CLOSED" });
});

describe("a restored file keeps its values under a new epoch", () => {
  async function expectNewEpoch(path: string, restore: () => void) {
    const lost = await appendTo(path, ["lost"]);
    restore();
    const { epoch, offset } = await appendTo(path, ["new"]);
    expect([offset, epoch === lost.epoch]).toEqual([lost.offset, false]);
    expect(await openStore(path).read("a", 0, ALL)).toMatchObject({ epoch, values: ["old", "new"] });
  }

  test("and what was read in an inbox stays read", async () => {
    const path = newPath();
    const notes = inboxContract("Notes", typed<string>());
    const original = createServer({ store: sqliteStore(path) });
    const read = await original.inbox(notes).send("ann", "read");
    await original.inbox(notes).send("ann", "unread");
    await original.inbox(notes).markRead("ann", read);
    await original.close();
    copyFileSync(path, `${path}.bak`);
    const restored = createServer({ store: openStore(`${path}.bak`) });
    const { notifications } = await restored.inbox(notes).list("ann");
    expect(notifications).toMatchObject([{ read: false }, { read: true, id: expect.not.stringContaining(read) }]);
  });

  test("when backup() made it", async () => {
    const path = newPath();
    const store = sqliteStore(path);
    void store.append("a", ["old"], FOR_EVER);
    await store.backup(`${path}.bak`);
    await expect(store.backup(path)).rejects.toThrow("exists");
    await store.close();
    await expectNewEpoch(path, () => copyFileSync(`${path}.bak`, path));
  });

  test.each<[string, (copy: string, path: string) => void]>([
    ["moved into place", renameSync],
    [
      "written over the original a minute later",
      (copy, path) => {
        copyFileSync(copy, path);
        utimesSync(path, new Date(), new Date(statSync(path).mtimeMs + 60_000));
      },
    ],
  ])("when a plain copy is %s", async (_, restore) => {
    const path = newPath();
    await appendTo(path, ["old"]);
    copyFileSync(path, `${path}.bak`);
    await expectNewEpoch(path, () => restore(`${path}.bak`, path));
  });
});
