import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { range } from "../../support/async.js";
import { runGateway } from "../../support/command.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { backEnd, DATED, KEY, message, sign, V1 } from "./back-end.js";

const CLOSE = { connection: "close" };
const childrenOf = (pid?: number) => readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").trim().split(" ");

test.runIf(process.platform === "linux")("workers share clients and users' groups, which outlast them", async () => {
  const running = runGateway(["--workers", "2", "--max-users-in-groups", "1"], { HUBWIRE_GATEWAY_KEY: KEY });
  const { link, stop } = await running.listening();
  const { rest, connect } = backEnd(link);
  // Each request has a socket of its own, and the workers take those in turn.
  const status = async (method: string, path: string, body?: string) =>
    (await rest(method, path, { body, headers: CLOSE })).status;
  const present = await connect("ann");
  expect(await status("PUT", `${DATED}/users/ann/groups/room`)).toBe(200);
  for (const _ of range(2)) expect(await status("PUT", `${DATED}/users/bob/groups/room`)).toBe(409);
  for (const n of range(2)) {
    await status("POST", `${V1}/groups/room`, message(n));
    expect((await present.next()).arguments).toEqual([n]);
  }

  const old = childrenOf(running.child.pid);
  expect(old).toHaveLength(2);
  running.child.kill("SIGHUP");
  await expect.poll(() => childrenOf(running.child.pid).filter((pid) => old.includes(pid))).toEqual([]);
  const later = await connect("ann");
  await status("POST", `${V1}/groups/room`, message("still"));
  expect((await later.next()).arguments).toEqual(["still"]);
  const { code, stdout, stderr } = await stop();
  expect([code, stderr, stdout.match(/listens at/g)]).toEqual([0, "", ["listens at"]]);
});

test("every worker has the key that is printed", async () => {
  const { link, output } = await runGateway(["--workers", "2"], { HUBWIRE_GATEWAY_KEY: "" }).listening();
  const token = sign({ aud: link + V1 }, { key: /AccessKey=(\w+);/.exec(output.stdout)![1] });
  for (const _ of range(2))
    expect((await backEnd(link).rest("POST", V1, { body: message(), token, headers: CLOSE })).status).toBe(202);
});

test.skipIf(!redisServer)("with Redis, workers act as one with another gateway", async () => {
  const endpoint = "https://push.example.test";
  const args = ["--redis", (await owned(startRedis())).url, "--redis-prefix", randomUUID(), "--endpoint", endpoint];
  const started = [["--workers", "2"], []].map((more) => runGateway([...args, ...more], { HUBWIRE_GATEWAY_KEY: KEY }));
  const both = await Promise.all(started.map(({ listening }) => listening()));
  const [workers, single] = both.map(({ link }) => backEnd(link, endpoint));
  await single.rest("PUT", `${DATED}/users/ann/groups/room`);
  const clients = [await workers.connect("ann"), await workers.connect("ann")];
  await single.rest("POST", `${V1}/groups/room`, { body: message("hi") });
  for (const client of clients) expect((await client.next()).arguments).toEqual(["hi"]);
  for (const { stop } of both) expect(await stop()).toMatchObject({ code: 0, stderr: "" });
});
