/*
 * A file that was restored from a backup would give out offsets that its original has already used. So a file records
 * where it is and when it was closed, and one that turns out to be a copy gets a new id, which changes every epoch.
 */
import { type BigIntStats, existsSync, renameSync, rmSync, statSync } from "node:fs";
import { newStoreId } from "../../topics/store/epochs.js";
import { Database } from "./database.js";
import { explain, refusal } from "./failures.js";

interface Identity {
  readonly id: string;
  readonly inode: string | null;
  readonly born: string | null;
  readonly closed: number | null;
}

/** How long after the recorded time of closing the file may still be written, allowing for coarse file times. */
const CLOSING_MS = 5000;

/** Notes that the file is open here, and gives its id. */
export function claim(database: Database, found: BigIntStats | undefined): string {
  const noted = database.get<Identity>("SELECT id, inode, born, closed FROM store");
  const id = noted && found && isOriginal(noted, found) ? noted.id : newStoreId();
  const { ino, birthtimeNs } = statSync(database.path, { bigint: true });
  database.run("REPLACE INTO store (rowid, id, inode, born) VALUES (1, ?, ?, ?)", id, `${ino}`, `${birthtimeNs}`);
  return id;
}

function isOriginal({ inode, born, closed }: Identity, file: BigIntStats): boolean {
  // Inodes are reused, so the creation time is compared too. Where it is not kept, Node gives the change time instead.
  const isSameBirth = born === `${file.birthtimeNs}` || file.birthtimeNs === file.ctimeNs;
  const isOverwritten = closed !== null && file.mtimeMs > closed + CLOSING_MS;
  return inode === `${file.ino}` && isSameBirth && !isOverwritten;
}

/** Closes the file. On a full disk the time goes unnoted, as it does in a crash. */
export function release(database: Database): void {
  // Checkpoint first, since it is slow, and the recorded time must be close to the file's last write.
  database.attempt("PRAGMA file.wal_checkpoint");
  database.attempt(`UPDATE store SET closed = ${Date.now()}`);
  database.close();
}

/** Writes a copy that is marked as one, so that it gets a new id however it is restored. */
export function backUp(database: Database, path: string): void {
  if (existsSync(path)) throw refusal(database.path, `was not backed up, because '${path}' exists. Give a new path.`);
  const partial = `${path}.${newStoreId()}.partial`;
  try {
    database.run("VACUUM file INTO ?", partial);
    const copy = new Database(partial, "exclusive");
    try {
      copy.exec("UPDATE store SET inode = NULL");
    } finally {
      copy.close();
    }
    renameSync(partial, path);
  } catch (error) {
    if (existsSync(partial)) rmSync(partial);
    throw explain(path, error);
  }
}
