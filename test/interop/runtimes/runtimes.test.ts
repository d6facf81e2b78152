import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { hubSuite } from "../../conformance/hub/index.js";
import { referenceServer } from "../../fixtures/reference-hub/hub.js";
import { drivers, PAIRS } from "../../support/drivers.js";
import { startProxy } from "../../support/proxy.js";
import { owned } from "../../support/redis.js";
import { application } from "./application.js";

const { folder, runtimes } = application();

describe.each(runtimes)("$name", ({ program, flags }) => {
  function start(...args: string[]) {
    // Neither may call its makers, to look for an update or to report a crash.
    const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
    const child = spawn(program, [...flags, ...args], { cwd: folder, env, stdio: ["pipe", "pipe", "inherit"] });
    const exited = once(child, "close").then(([code]) => code);
    const printed = once(createInterface({ input: child.stdout }), "line").then(([line]) => line as string);
    const failed = async () => Promise.reject(new Error(`It printed nothing, and ended with ${await exited}.`));
    return { child, exited, line: Promise.race([printed, failed()]) };
  }

  test.each(PAIRS)("the client, $transport, $protocol", async ({ transport, protocol }) => {
    const server = await owned(
      referenceServer({
        // It would wait for the polling connection that was cut.
        drainTimeoutMs: 0,
        authenticate: ({ token, headers }) => ({ id: `${token}:${headers["x-name"]}` }),
        filters: [
          {
            onCall(_call, { method }, next) {
              if (method === "echo") proxy.cut();
              return next();
            },
          },
        ],
      }),
    );
    const proxy = await startProxy((await server.listen()).port);
    const { child, line, exited } = start("client.js", `http://127.0.0.1:${proxy.port}/hub`, transport, protocol);
    onTestFinished(() => void child.kill("SIGKILL"));

    const resumes = transport === "WebSockets";
    expect(JSON.parse(await line)).toEqual({
      user: "secret:ann",
      values: ["Zoë 😀", 1e12, [0, 255], "9007199254740991", "bigint"],
      counted: [0, 1, 2],
      cancelled: "released",
      uploaded: 1_000_000,
      heard: "Hello",
      asked: "Sure? Yes.",
      failure: "NO_LUCK",
      cut: resumes ? "cut" : "CONNECTION_LOST",
      afterCut: 5,
      connections: resumes ? 1 : 2,
    });
    // A closed client leaves nothing that keeps the process alive.
    expect(await exited).toBe(0);
  });

  describe("the server", () => {
    let server: ReturnType<typeof start>;
    let url: string;
    beforeAll(async () => {
      server = start("server.js");
      url = await server.line;
    });
    afterAll(() => void server.child.kill("SIGKILL"));

    hubSuite({ url: () => url }, [drivers.ours, drivers.stock11]);

    test("closes, and lets its process end", async () => {
      server.child.stdin.end();
      expect(await server.exited).toBe(0);
    });
  });
});
