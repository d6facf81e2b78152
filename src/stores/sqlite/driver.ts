import { requirePeer } from "../../adapters/node/require-peer.js";
import { localError } from "../../contract/errors.js";

export type Parameter = string | number | Uint8Array | null;

export interface Statement {
  run(...parameters: Parameter[]): unknown;
  all(...parameters: Parameter[]): unknown[];
}

/** What `node:sqlite` and `libsql` have in common. */
export interface Connection {
  exec(sql: string): void;
  prepare(sql: string): Statement;
  close(): void;
}

type Driver = new (path: string, options?: { readOnly: boolean }) => Connection;

/** A connection with no file. Only `node:sqlite` obeys `readOnly`, which holds for the files that are attached too. */
export function connect(readOnly = false): Connection {
  const BuiltIn = builtInDriver();
  return BuiltIn ? new BuiltIn(":memory:", { readOnly }) : checkLibsql(new (loadLibsql())(":memory:"));
}

/** Whether a file can be named by a `file:` URI. `node:sqlite` takes one for a plain name before Node 22.15. */
export function readsUris(): boolean {
  const BuiltIn = builtInDriver();
  try {
    // Read-only, so that no file of this name is made.
    if (BuiltIn) new BuiltIn("file::memory:", { readOnly: true }).close();
    return true;
  } catch {
    return false;
  }
}

function builtInDriver(): Driver | undefined {
  return (process.getBuiltinModule("node:sqlite") as { DatabaseSync: Driver } | undefined)?.DatabaseSync;
}

function loadLibsql(): Driver {
  try {
    return requirePeer("libsql") as Driver;
  } catch (cause) {
    const fix =
      "Run `npm install libsql` where hubwire is installed or beside your bundle, or use Node 22.13 or later.";
    throw localError("STORE_FAILED", `This Node has no node:sqlite, and libsql could not be loaded. ${fix}`, cause);
  }
}

/** The package does not say its version. Before 0.4, `exec` refuses a statement that gives rows, as our pragmas do. */
function checkLibsql(connection: Connection): Connection {
  try {
    connection.exec("SELECT 1");
    return connection;
  } catch (cause) {
    connection.close();
    const fix = "Run `npm install libsql@latest`, or use Node 22.13 or later.";
    throw localError("STORE_FAILED", `On this Node, hubwire/sqlite needs libsql 0.4 or later. ${fix}`, cause);
  }
}

/** SQLite's primary result code, which each driver keeps under another name. */
export function resultOf(error: unknown): number {
  const { errcode, rawCode } = error as { errcode?: number; rawCode?: number };
  return (errcode ?? rawCode ?? 0) & 0xff;
}
