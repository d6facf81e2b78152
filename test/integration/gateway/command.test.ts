import { exec } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { runGateway } from "../../support/command.js";
import { findProgram } from "../../support/programs.js";
import { invocation, rawClient } from "../../support/raw.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { backEnd, KEY, message, sign, upstream, V1 } from "./back-end.js";

const withKey = (key = "") => ({ HUBWIRE_GATEWAY_KEY: key });

test.skipIf(!findProgram("curl"))("the connection string and the curl line that it prints both work", async () => {
  const { output, stop } = await runGateway([], withKey()).listening();
  const [, endpoint, key] = /Endpoint=(.+);AccessKey=(.+);Version=1\.0;/.exec(output.stdout)!;
  expect(endpoint).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  const url = `${endpoint}/client/?hub=demo`;
  const client = await rawClient(`${url}&access_token=${sign({ aud: url }, { key })}`);
  const line = /curl .*/.exec(output.stdout)![0];
  const { stdout } = await promisify(exec)(line, { env: { PATH: process.env.PATH } });
  expect(stdout).toContain("202 Accepted");
  expect(await client.next()).toEqual({ type: 1, target: "message", arguments: ["Hello"] });
  expect(await stop()).toMatchObject({ code: 0, stderr: "" });
  expect(await client.next()).toEqual({ type: 7, allowReconnect: true });
});

test.skipIf(!redisServer)("two of them act as one, with a key that they do not print", async () => {
  const redis = await owned(startRedis());
  const { urlTemplate, hooks } = await upstream(({ response }) => response.end());
  const endpoint = "https://push.example.test";
  const args = [
    "--redis",
    redis.url,
    "--reconnect-on-missed-events",
    "--endpoint",
    endpoint,
    "--upstream",
    `${urlTemplate} hub=chat event=say,join`,
  ];
  const both = await Promise.all([0, 1].map(() => runGateway(args, withKey(KEY)).listening()));
  expect(both[0].output.stdout).toContain(`Endpoint=${endpoint};AccessKey=$HUBWIRE_GATEWAY_KEY;`);
  const [first, second] = both.map(({ link }) => backEnd(link, endpoint));
  const client = await first.connect("ann");
  await second.rest("POST", `${V1}/users/ann`, { body: message("hi") });
  expect((await client.next()).arguments).toEqual(["hi"]);
  client.send(invocation(undefined, "say"));
  expect((await hooks.take()).url).toBe("/chat/messages/say");
  for (const { stop } of both) expect((await stop()).code).toBe(0);
});

test.each([
  [[], "secret", "HUBWIRE_GATEWAY_KEY must be 32 or more random"],
  [["--origin", "*"], "", "leave the flag out"],
  [["--redis", "redis://127.0.0.1"], "", "must share one key"],
  [["--upstream", "http://127.0.0.1/ method=say"], "", "only hub=, category= or event="],
])("%j with the key '%s' is refused", async (args, key, text) => {
  expect(await runGateway(args, withKey(key)).ended).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining(text),
  });
});
