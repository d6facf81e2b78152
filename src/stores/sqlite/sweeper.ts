import type { Database } from "./database.js";
import { type SelectedText, selectText, textOf } from "./format.js";
import { Log } from "./log.js";

const SWEEP_MS = 5000;
/** How soon an empty topic that still has a listener is looked at again. */
const RECHECK_MS = 60_000;
const STEP = { topics: 100, entries: 1000 };

/** Deletes what has expired and the topics that nothing needs, in steps that leave the event loop free. */
export function startSweeping(database: Database, hasListener: (topic: string) => boolean): () => void {
  let timer = setTimeout(run, SWEEP_MS).unref();
  function run(): void {
    let hasMore = false;
    try {
      hasMore = step(database, hasListener);
    } catch {
      // Ignored: readers skip expired values anyway, and publishers get their own error from a failing disk.
    }
    timer = setTimeout(run, hasMore ? 1 : SWEEP_MS).unref();
  }
  return () => clearTimeout(timer);
}

/** Does a bounded part of the sweep, and says whether more may be left. */
function step(database: Database, hasListener: (topic: string) => boolean): boolean {
  const sql = `SELECT ${selectText("name")} FROM topics WHERE due <= ? ORDER BY due LIMIT ${STEP.topics}`;
  const names = database.all<SelectedText>(sql, Date.now()).map(textOf);
  if (names.length === 0) return false;
  return database.transaction(() => {
    let allowance = STEP.entries;
    for (const name of names) {
      const log = Log.find(database, name) as Log;
      allowance -= log.sweep(allowance);
      if (!log.isEmpty) log.save();
      else if (hasListener(name)) log.save(Date.now() + RECHECK_MS);
      else log.vanish(name);
      if (allowance === 0) return true;
    }
    return names.length === STEP.topics;
  });
}
