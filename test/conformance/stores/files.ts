import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sqliteStore } from "hubwire/sqlite";
import { onTestFinished } from "vitest";
import { Database } from "../../../src/stores/sqlite/database.js";
import { scratch } from "../../support/command.js";

export const FOR_EVER = { count: Infinity, ageMs: Infinity };
export const ALL = { count: 1e9, length: Infinity };

/** A path in a folder of its own, which goes when the test ends. Its name needs escaping in a URI. */
export function newPath(): string {
  return scratch()("tópics #1 %41.db");
}

export function openStore(path: string) {
  const store = sqliteStore(path);
  onTestFinished(() => store.close());
  return store;
}

/** Opens a store, appends to the topic `a`, and closes it. */
export async function appendTo(path: string, values: string[]) {
  const store = sqliteStore(path);
  const position = await store.append("a", values, FOR_EVER);
  await store.close();
  return position;
}

export function runSql(path: string, sql: string): void {
  const database = new Database(path, "exclusive");
  database.exec(sql);
  database.close();
}

/** Every file beside a path, with its bytes. */
export function filesBeside(path: string) {
  const folder = join(path, "..");
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "base64")]));
}
