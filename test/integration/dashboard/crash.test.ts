import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { sqliteStore } from "hubwire/sqlite";
import { expect, test } from "vitest";
import { scratch } from "../../support/command.js";
import { serveDashboard } from "../../support/dashboard.js";

/** Writes the times from its second argument on, in small and large flushes, and prints how far it has stored. */
const WRITER = `
  import { mountDashboard } from "hubwire/dashboard";
  import { createServer } from "hubwire/server";
  import { sqliteStore } from "hubwire/sqlite";
  const dashboard = await mountDashboard(createServer({ store: sqliteStore(process.argv[1]) }), { machine: false });
  for (let time = Number(process.argv[2]), flush = 0; flush < 1000; flush++) {
    for (let left = flush % 5 === 4 ? 200 : 20; left > 0; left--) dashboard.write({ name: "a", time: time++, value: 1 });
    await dashboard.stored();
    console.log(time);
  }`;

test("every point that was said to be stored outlives being killed, again and again", async () => {
  const file = scratch()("data.db");
  let stored = 0;
  for (const goal of [100, 1500, 5000]) {
    const args = ["--input-type=module", "--eval", WRITER, file, `${stored}`];
    const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
    const exited = once(child, "exit");
    for await (const line of createInterface({ input: child.stdout })) {
      stored = Number(line);
      if (stored >= goal) child.kill("SIGKILL");
    }
    await exited;
  }
  const { dashboard, idOf } = await serveDashboard({}, { store: sqliteStore(file) });
  const { series } = await dashboard.window({ series: [idOf("a")], from: 0, to: stored - 1, buckets: 4000 });
  expect(stored).toBeGreaterThanOrEqual(5000);
  expect(series[0]?.t).toEqual(Array.from({ length: stored }, (_, time) => time));
});
