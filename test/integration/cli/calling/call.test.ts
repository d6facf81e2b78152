import { once } from "node:events";
import { contract, dynamic, HubError, method, stream } from "hubwire";
import { implement, type ServerOptions } from "hubwire/server";
import { expect, test } from "vitest";
import { z } from "zod";
import { adviceOn } from "../../../../src/cli/call/advice.js";
import { deferred, range } from "../../../support/async.js";
import { freePort } from "../../../support/ports.js";
import { startProxy } from "../../../support/proxy.js";
import { serve } from "../../../support/serve.js";
import { hubwire, start } from "./cli.js";

const lab = dynamic("Lab");

async function labServer(options?: ServerOptions) {
  const released = deferred();
  async function* items(length: number, size: number) {
    try {
      for (let n = 0; n < length; n++) yield size ? "x".repeat(size) : n;
    } finally {
      released.resolve();
    }
  }
  const hub = implement(lab, {
    receive(call, name, ...args) {
      if (name === "echo") return args;
      if (name === "who") return call.user?.id;
      if (name === "hang") return new Promise(() => {});
      if (name === "items") return items(Number(args[0]), Number(args[1] ?? 0));
      if (name === "join") return call.groups.add(call.connection.id, String(args[0]));
      throw new HubError("The lab cannot do that.");
    },
  });
  const served = await serve(hub, options);
  return { ...served, clients: served.server.hub(lab).clients, released: released.promise };
}

const untimed = (stdout: string) =>
  stdout
    .replace(/"time":"[\dT:.-]+Z",/g, "")
    .trim()
    .split("\n");

test("arguments are JSON where they can be, and either kind can be forced", async () => {
  const { url } = await labServer();
  const words = ["hi there", "-5", "007", "true", '{"a":[1]}', "string:42", 'json:"x"', "string:[a", ""];
  expect(await hubwire("call", url, "echo", ...words)).toEqual({
    code: 0,
    stdout: '["hi there",-5,"007",true,{"a":[1]},"42","x","[a",""]\n',
    stderr: "",
  });
});

test("each kind of failure has its status, and its words on stderr", async () => {
  const { url } = await labServer();
  const cases: [number, string, string[]][] = [
    [1, "Argument 1 is not valid JSON", [url, "echo", "{a:1}"]],
    [1, "must be like http", ["localhost:5000", "echo"]],
    [3, "hubwire doctor", [`http://127.0.0.1:${await freePort()}/hub`, "echo"]],
    [5, "The lab cannot do that.", [url, "juggle"]],
    [6, "--timeout", [url, "hang", "--timeout", "0.5"]],
  ];
  expect(await Promise.all(cases.map(([, , args]) => hubwire("call", ...args)))).toEqual(
    cases.map(([code, words]) => ({ code, stdout: "", stderr: expect.stringContaining(words) })),
  );
});

test("a refusal that comes of a slip on the command line says what to type", async () => {
  const depot = contract("Depot", {
    server: { add: method({ args: [z.string()] }), count: stream({ yields: z.int() }) },
  });
  const { url } = await serve(implement(depot, { add() {}, async *count() {} }));
  const cases: [string[], RegExp][] = [
    [["call", url, "count"], /Use hubwire stream\.$/m],
    [["stream", url, "add", "box"], /Use hubwire call\.$/m],
    [["call", url, "add", "42"], /put string: before it\.$/m],
    [["listen", url, "load"], /write --event load\.$/m],
    [["call", url, "load"], /the hub's URL\.$/m],
  ];
  expect(await Promise.all(cases.map(([args]) => hubwire(...args)))).toEqual(
    cases.map(([, advice]) => ({ code: 5, stdout: "", stderr: expect.stringMatching(advice) })),
  );
});

test("ASP.NET Core's bare refusal of arguments is explained, and one with a reason is not", () => {
  const bare = "Failed to invoke 'List' due to an error on the server.";
  const input = { method: "List", words: ["open"] };
  expect(adviceOn(bare, input)).toContain("Check the number of arguments (1 given) and their types.");
  expect(adviceOn(`${bare} HubException: Method does not exist.`, input)).toBeUndefined();
});

test("a token can come from the environment, and no error shows it", async () => {
  const { url } = await labServer({
    authenticate({ token }) {
      if (token !== "secret-good") throw new HubError("Who?");
      return { id: "ann" };
    },
  });
  const env = { HUBWIRE_ACCESS_TOKEN: "secret-good" };
  expect((await start(["call", url, "who"], env).result()).stdout).toBe('"ann"\n');
  const failures = await Promise.all([
    hubwire("call", `${url}?access_token=secret-bad`, "who"),
    hubwire("call", url, "who", "-H", "Authorization Bearer secret-good"),
    hubwire("call", url, "who", "--tokn=secret-good"),
  ]);
  expect(failures.map(({ code }) => code)).toEqual([4, 1, 1]);
  expect(JSON.stringify(failures)).not.toContain("secret");
});

test("listen joins a group, filters, names arguments and stops at its count", async () => {
  const { url, clients } = await labServer();
  const listener = start(["listen", url, "join", "ops", "-e", "QUOTE", "-e", "time", "-n", "2", "--names", "symbol"]);
  await listener.says("Listening");
  clients.group("ops").send("other", 1);
  clients.group("ops").send("quote", "MSFT", 2n ** 63n);
  for (const n of range(3)) clients.group("ops").send("time", n);
  const { code, stdout } = await listener.result();
  expect([code, ...untimed(stdout)]).toEqual([
    0,
    '{"quote":{"symbol":"MSFT","arg2":9223372036854775808}}',
    '{"time_":0}',
  ]);
});

test("listen reconnects, says so, and joins again", async () => {
  const { port, clients } = await labServer();
  const proxy = await startProxy(port);
  const listener = start(["listen", `http://127.0.0.1:${proxy.port}/hub`, "join", "ops", "-n1", "--transport", "sse"]);
  await listener.says("Listening");
  proxy.cut();
  await listener.says("Reconnected. Events sent meanwhile were missed.");
  clients.group("ops").send("back");
  const { code, stdout, stderr } = await listener.result();
  expect([code, ...untimed(stdout)]).toEqual([0, '{"back":null}']);
  expect(stderr).toContain("note: Reconnecting");
});

test("listen ends when its first call fails", async () => {
  expect(await hubwire("listen", (await labServer()).url, "juggle")).toMatchObject({ code: 5 });
});

test("a reader that leaves ends the stream quietly", async () => {
  const { url, released } = await labServer();
  const streamer = start(["stream", url, "items", "900000"]);
  await once(streamer.child.stdout, "readable");
  streamer.child.stdout.destroy();
  expect(await streamer.result()).toMatchObject({ code: 0, stderr: "" });
  await released;
});

test("a slow reader gets every item", async () => {
  const { url, released } = await labServer();
  const streamer = start(["stream", url, "items", "2000", "1000"]);
  await released;
  const { code, stdout } = await streamer.result();
  expect([code, stdout.length]).toEqual([0, 2000 * 1003]);
});

test("a stalled reader is told of the limit, and does not hold up Ctrl+C", async () => {
  const streamer = start(["stream", (await labServer()).url, "items", "1000", "100000"]);
  await streamer.says("lines behind");
  streamer.child.kill("SIGINT");
  expect(await streamer.exited).toBe(130);
});

test("every command's help has an example", async () => {
  async function check(...path: string[]): Promise<void> {
    const { stdout } = await hubwire(...path, "--help");
    expect(stdout).toContain(["$ hubwire", ...path].join(" "));
    const listed = /^Commands:\n(.*?)(?:\n\n|$(?!\n))/ms.exec(stdout)?.[1]?.match(/(?<=^ {2})(?!help)[a-z]+/gm) ?? [];
    if (path.length === 0) expect(listed).toContain("doctor");
    await Promise.all(listed.map((name) => check(...path, name)));
  }
  await check();
});
