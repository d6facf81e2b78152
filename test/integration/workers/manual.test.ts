import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { connectTo, follow, TRANSPORTS } from "../cluster/servers.js";
import { project, runInGroup } from "./processes.js";

test("the manual's first script serves every transport from each of its workers", async () => {
  const page = readFileSync(new URL("../../../docs/cluster.md", import.meta.url), "utf8");
  const at = project();
  writeFileSync(at("server.js"), /```js\n(.*?)```/s.exec(page)![1].replace("5000", "0"));
  copyFileSync(new URL("../cluster/hubs.js", import.meta.url), at("hubs.js"));
  const { output, ended, signalGroup } = runInGroup(at(""), ["server.js"]);
  await expect.poll(() => output.stdout.match(/http:\S+\n/g)).toHaveLength(4);
  const [url, ...others] = new Set(output.stdout.match(/http:\S+/g));
  expect(others).toEqual([]);

  const readers = TRANSPORTS.map((it) => follow(connectTo(url, { transports: [it] }), "news"));
  await Promise.all(readers.map(({ ready }) => ready));
  await connectTo(url).server.write("news", 1);
  for (const { seen } of readers) await expect.poll(() => seen).toEqual([1]);
  signalGroup("SIGINT");
  expect(await ended).toMatchObject({ code: 0, stderr: "" });
});
