import { once } from "node:events";
import { connect } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { deferred, range } from "../../support/async.js";
import { scratch } from "../../support/command.js";
import { follow, isAlive, startApp } from "./processes.js";

test("workers share groups, presence, results, topics and tasks, and a dead one's part moves to its successor", async () => {
  const app = await startApp();
  const said: unknown[] = [];
  const handlers = { said: (value: unknown) => void said.push(value), answer: () => 42 };
  const pair = await app.pair({ handlers });
  const [a, b] = pair;
  const ids = pair.map(({ id }) => id);
  expect(pair.map(({ index }) => index)).toEqual([0, 1]);
  await a.client.server.join(ids[1], "ops");
  await a.client.server.say("ops", "hello");
  expect([await a.client.server.ask(ids[1]), await a.client.server.members("ops"), said]).toEqual([42, 1, ["hello"]]);
  const seen = await follow(b.client);
  await a.client.server.write("first");
  await expect.poll(() => seen).toEqual(["first"]);

  for (const id of ids) await a.client.server.join(id, "task");
  await expect.poll(() => said.length).toBeGreaterThan(10);
  expect(new Set(said.slice(1)).size).toBe(1);
  const [victim, survivor] = said[1] === a.pid ? [a, b] : [b, a];
  process.kill(victim.pid, "SIGKILL");
  expect(await app.nth(1, "warn")).toMatchObject({ about: victim.pid, message: expect.stringContaining("SIGKILL") });
  // Its leases would last for 11 seconds more.
  expect(await survivor.client.server.members("task")).toBe(1);
  await expect.poll(() => said.at(-1)).not.toBe(victim.pid);
  const { pid } = await app.nth(3, "listening");
  expect((await app.pair())[victim.index]).toMatchObject({ pid, index: victim.index });
});

test("no confirmed value is lost when workers are killed under load, and SQLite keeps them for the next run", async () => {
  const sqlite = scratch()("topics.db");
  const app = await startApp({ sqlite });
  const pair = await app.pair();
  const seen = await follow(app.connect({ transports: ["WebSockets"] }));
  const confirmed: number[] = [];
  let [next, writing] = [0, true];
  const writers = range(8).map(async (n) => {
    while (writing) {
      const value = next++;
      await pair[n % 2].client.server.write(value).then(
        () => confirmed.push(value),
        (error) => expect(error.code).toBe("CONNECTION_LOST"),
      );
    }
  });
  const progress = () => expect.poll(() => confirmed.length).toBeGreaterThan(confirmed.length + 100);
  for (const [n, { pid }] of pair.entries()) {
    await progress();
    process.kill(pid, "SIGKILL");
    await app.nth(3 + n, "listening");
  }
  await progress();
  writing = false;
  await Promise.all(writers);

  const stored: number[] = await pair[0].client.server.stored();
  expect(confirmed.filter((value) => !stored.includes(value))).toEqual([]);
  await expect.poll(() => seen).toEqual(stored);
  app.child.kill("SIGTERM");
  expect((await app.ended).code).toBe(0);
  expect(await (await startApp({ sqlite, workers: 1 })).connect().server.stored()).toEqual(stored);
});

test("a hung worker holds up no other, and is replaced, and the socket that was on its way to it is closed", async () => {
  const app = await startApp({ hangTimeoutMs: 3000 });
  const [hung, healthy] = await app.pair();
  await hung.client.server.join(hung.id, "flooded");
  hung.client.server.spin().catch(() => {});
  await app.nth(1, "spinning");
  const sockets = range(2).map(() => connect(app.port, "127.0.0.1").on("error", () => {}));
  onTestFinished(() => sockets.forEach((socket) => void socket.destroy()));
  const oneClosed = Promise.race(sockets.map((socket) => once(socket.resume(), "close")));

  await healthy.client.server.flood(40);
  await app.nth(1, "warn", "bytes behind");
  expect(await app.nth(1, "error", "hangTimeoutMs")).toMatchObject({ about: hung.pid });
  await oneClosed;
  await app.nth(3, "listening");
  expect([isAlive(hung.pid), await healthy.client.server.where()]).toMatchObject([false, { pid: healthy.pid }]);
});

test("a worker whose server the application closes is replaced", async () => {
  const app = await startApp();
  const [{ client, pid }] = await app.pair();
  client.server.closeServer();
  expect(await app.nth(1, "warn", "exited with code 0")).toMatchObject({ about: pid });
  await app.nth(3, "listening");
});

test("a worker that cannot start is tried again, and the supervisor gives up only when none runs", async () => {
  const app = await startApp({ maxFailedStarts: 1 });
  const [a, b] = await app.pair();
  app.deploy(2, 'export function prepare() { throw new Error("No database."); }');
  process.kill(a.pid, "SIGKILL");
  expect((await app.nth(2, "error", "tried again")).err).toBe("A worker could not start. No database.");
  expect(await b.client.server.echo(1)).toBe(1);
  process.kill(b.pid, "SIGKILL");
  expect((await app.ended).code).toBe(1);
  expect(app.all("error", "Giving up")).toMatchObject([{ err: "A worker could not start. No database." }]);
});

test("workers finish their calls and end when the supervisor is killed", async () => {
  // The worker writes to its supervisor before it has noticed the end, as it would to confirm a socket.
  const code = `export const prepare = () => process.on("SIGUSR2", () => {
    const supervisor = process.ppid;
    process.kill(supervisor, "SIGKILL");
    while (process.ppid === supervisor);
    process.send("late");
  });`;
  const app = await startApp({}, code);
  const [asked, released] = [deferred(), deferred<string>()];
  const answer = () => {
    asked.resolve();
    return released.promise;
  };
  const [{ client, pid }] = await app.pair({ handlers: { answer } });
  const held = client.server.hold();
  await asked.promise;
  process.kill(pid, "SIGUSR2");
  await app.nth(2, "error", "lost its supervisor");
  released.resolve("finished");
  expect(await held).toBe("finished");
  expect(await app.ended).toMatchObject({ code: "SIGKILL", stderr: "" });
});
