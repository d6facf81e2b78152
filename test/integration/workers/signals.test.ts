import { once } from "node:events";
import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { deferred, range } from "../../support/async.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { follow, isAlive, startApp } from "./processes.js";

/** A call that runs until it is released. */
async function hold(connect: (options: object) => any) {
  const [asked, released] = [deferred(), deferred<string>()];
  const answer = () => {
    asked.resolve();
    return released.promise;
  };
  const result = connect({ handlers: { answer } }).server.hold();
  await asked.promise;
  return { result, release: () => released.resolve("finished") };
}

test.each(["SIGTERM", "SIGINT"] as const)(
  "%s to the whole group drains every worker, and exits with 0",
  async (signal) => {
    const app = await startApp();
    const calls = [];
    for (const transport of ["WebSockets", "ServerSentEvents", "LongPolling"])
      calls.push(await hold((options) => app.connect({ ...options, transports: [transport] })));
    app.signalGroup(signal);
    const negotiate = async () => (await fetch(`${app.origin}/hub/negotiate`, { method: "POST" })).status;
    await expect.poll(negotiate).toBe(503);
    // As under `npm start`.
    app.child.kill(signal);
    for (const { release, result } of calls) {
      release();
      expect(await result).toBe("finished");
    }
    expect(await app.ended).toMatchObject({ code: 0, stderr: "" });
    expect(app.problems()).toEqual([]);
  },
);

test("a worker that does not drain is killed, and the supervisor exits with 1", async () => {
  const app = await startApp({ workers: 1, stopTimeoutMs: 100 });
  app
    .connect()
    .server.spin()
    .catch(() => {});
  await app.nth(1, "spinning");
  app.child.kill("SIGTERM");
  expect((await app.ended).code).toBe(1);
  expect(app.problems()).toEqual([expect.stringContaining("stopTimeoutMs")]);
});

test("a signal during the start ends a worker that is still starting", async () => {
  const stop = 'export const prepare = () => new Promise(() => process.kill(process.ppid, "SIGTERM"));';
  await expect(startApp({ workers: 1 }, stop)).rejects.toThrow(/^$/);
});

test("new code that cannot start, or that ends at once, leaves the old workers as they are", async () => {
  const app = await startApp();
  const pair = await app.pair({ retry: [] });
  app.deploy(2, "syntax error");
  app.signalGroup("SIGHUP");
  expect((await app.nth(1, "error", "restart was given up")).err).toContain("exited with code 1");
  expect(app.output.stderr).toContain("SyntaxError");
  app.deploy(3, "export const prepare = (server) => server.every(1, () => setTimeout(() => process.exit(3), 300));");
  expect(await app.command("restart")).toContain("exited with code 3 soon after it started");
  for (const { client, pid } of pair) expect(await client.server.where()).toMatchObject({ pid, version: 1 });

  expect(await app.command("close")).toBeUndefined();
  expect([app.child.pid!, ...pair.map(({ pid }) => pid)].map(isAlive)).toEqual([true, false, false]);
});

test("with Express, a worker that is replaced answers its open requests, and takes no new ones once it drains", async () => {
  const app = await startApp({ workers: 1, attach: true });
  const old = await app.nth(1, "listening");
  function keepAlive() {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    return async (method: string, path: string) => {
      const [response] = await once(request(app.origin + path, { agent, method }).end(), "response");
      return { status: response.statusCode, ...((await json(response)) as any) };
    };
  }
  const [busy, idle] = [keepAlive(), keepAlive()];
  for (const ask of [busy, idle]) expect(await ask("GET", "/where")).toMatchObject({ pid: old.pid });
  const slow = request(`${app.origin}/slow`, { method: "POST" });
  slow.write("a");
  await app.nth(1, "slow");
  const call = await hold(app.connect);
  const watcher = app.connect({ transports: ["WebSockets"] });
  await watcher.server.where();

  app.deploy(2);
  process.kill(old.pid, "SIGTERM");
  const statuses = new Set<number>();
  const toldToReconnect = deferred();
  let draining = false;
  watcher.watch(({ status }) => status !== "connected" && toldToReconnect.resolve());
  void toldToReconnect.promise.then(() => (draining = true));
  while (!draining) {
    statuses.add((await busy("GET", "/where")).status);
    await watcher.server.echo(0);
  }
  for (const ask of [busy, idle, keepAlive()]) {
    statuses.add((await ask("POST", "/hub/negotiate")).status);
    expect(await ask("GET", "/where")).toMatchObject({ version: 2 });
  }
  expect(statuses).toEqual(new Set([200]));

  call.release();
  expect(await call.result).toBe("finished");
  const [response] = await once(slow.end(), "response");
  expect(await json(response)).toMatchObject({ pid: old.pid });
  await expect.poll(() => isAlive(old.pid)).toBe(false);
  expect(app.problems()).toEqual([]);
});

test.skipIf(!redisServer)("two supervisors whose workers use one Redis act as one", async () => {
  const { url: redis } = await owned(startRedis());
  const [here, there] = await Promise.all(range(2).map((n) => startApp({ redis, workers: 2 - n })));
  const said: unknown[] = [];
  const listener = there.connect({ handlers: { said: (value: unknown) => void said.push(value) } });
  const seen = await follow(listener);
  for (const { client, index } of await here.pair()) {
    await client.server.join(listener.state.connectionId, "ops");
    await client.server.say("ops", index);
    await client.server.write(index);
    await expect.poll(() => [said.at(-1), seen.at(-1)]).toEqual([index, index]);
  }
  here.child.kill("SIGTERM");
  expect([(await here.ended).code, here.problems()]).toEqual([0, []]);
});
