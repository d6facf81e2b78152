// Publishes to the store at a path until it is killed or refused. It prints each position once `publish` has resolved.
import { writeSync } from "node:fs";
import { createServer } from "../../../src/server/index.js";
import { sqliteStore } from "../../../src/stores/sqlite/index.js";

const [path, round] = process.argv.slice(2);
const print = (line) => writeSync(1, `${JSON.stringify(line)}\n`);

try {
  const logger = { debug() {}, warn() {}, error() {} };
  const topic = createServer({ store: sqliteStore(path), logger }).topic("a", { retain: { count: Infinity } });
  for (let n = 0; n < 20_000; n += 5) {
    const publish = async (id) => print({ id, position: await topic.publish({ id, padding: "x".repeat(3000) }) });
    await Promise.all([0, 1, 2, 3, 4].map((index) => publish(`${round} ${n + index}`)));
  }
} catch ({ code, message }) {
  print({ code, message });
}
