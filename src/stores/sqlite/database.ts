import { pathToFileURL } from "node:url";
import { type Connection, connect, type Parameter, readsUris, type Statement } from "./driver.js";

/**
 * One file, under the schema name `file`. It is attached, not opened: closing a libsql connection keeps the file locked
 * until every statement has been garbage-collected, while detaching unlocks it at once.
 */
export class Database {
  readonly path: string;
  readonly #connection: Connection;
  readonly #statements = new Map<string, Statement>();

  constructor(path: string, access: "exclusive" | "mode=ro" | "immutable=1") {
    this.path = path;
    const byUri = readsUris();
    this.#connection = connect(!byUri && access === "mode=ro");
    try {
      // Set before the first read, so that the write-ahead log's index is kept in memory and not in a third file. It
      // also stands in for `immutable`, which needs a URI: reading under this lock leaves no side files either.
      if (access === "exclusive" || (!byUri && access === "immutable=1")) this.exec("PRAGMA locking_mode = EXCLUSIVE");
      const uri = `${pathToFileURL(path).href}?${access === "exclusive" ? "mode=rwc" : access}`;
      this.run("ATTACH ? AS file", byUri ? uri : path);
    } catch (error) {
      this.#connection.close();
      throw error;
    }
  }

  exec(sql: string): void {
    this.#connection.exec(sql);
  }

  run(sql: string, ...parameters: Parameter[]): void {
    this.#prepared(sql).run(...parameters);
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.#prepared(sql).all(...parameters) as Row[];
  }

  get<Row>(sql: string, ...parameters: Parameter[]): Row | undefined {
    return this.all<Row>(sql, ...parameters)[0];
  }

  pragma(name: string): unknown {
    return Object.values(this.get<object>(`PRAGMA file.${name}`) ?? {})[0];
  }

  transaction<T>(work: () => T): T {
    try {
      this.exec("BEGIN IMMEDIATE");
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      this.attempt("ROLLBACK");
      // Truncate the write-ahead log, which may be what has filled the disk.
      this.attempt("PRAGMA file.wal_checkpoint(TRUNCATE)");
      throw error;
    }
  }

  /**
   * Runs a statement and ignores its error. It is for cleaning up after a failure, whose own error must not be hidden.
   */
  attempt(sql: string): void {
    try {
      this.exec(sql);
    } catch {}
  }

  close(): void {
    this.attempt("DETACH file");
    this.#statements.clear();
    this.#connection.close();
  }

  #prepared(sql: string): Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#connection.prepare(sql);
      this.#statements.set(sql, statement);
    }
    return statement;
  }
}
