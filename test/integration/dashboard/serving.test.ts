import { readFileSync } from "node:fs";
import { type IncomingMessage, type OutgoingHttpHeaders, request } from "node:http";
import { describe, expect, test } from "vitest";
import { cli, runScript } from "../../support/command.js";

const hubwire = (args: string[], env?: NodeJS.ProcessEnv) => runScript([cli, ...args], env);

async function startDashboard(args: string[] = [], env?: NodeJS.ProcessEnv) {
  const { link, stop } = await hubwire(["dashboard", ...args], env).listening();
  return { url: new URL(link), stop };
}

/** `fetch` would not let a test choose Host, or ask for an upgrade. */
function ask(url: URL, method: string, headers: OutgoingHttpHeaders = {}): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    request(url, { method, headers, agent: false }, (response) => resolve(response.resume()))
      .on("upgrade", (response, socket) => {
        socket.destroy();
        resolve(response);
      })
      .on("error", reject)
      .end();
  });
}

describe("the command", () => {
  test("prints its version, and help with an example", async () => {
    const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
    expect(await hubwire(["--version"]).ended).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
    for (const args of [["--help"], ["dashboard", "--help"]]) {
      const stdout = expect.stringContaining("$ hubwire dashboard --port");
      expect(await hubwire(args).ended).toEqual({ code: 0, stdout, stderr: "" });
    }
  });

  test.each([
    [["--port", "http"], {}, '--port must be a whole number from 0 to 65535, not "http".'],
    [[], { PORT: "70000" }, 'PORT must be a whole number from 0 to 65535, not "70000".'],
  ])("refuses the bad port of %j %j in one line", async (args, env, message) => {
    const result = await hubwire(["dashboard", ...args], env).ended;
    expect(result).toEqual({ code: 1, stdout: "", stderr: `error: ${message}\n` });
  });

  test("reports a port in use in one line", async () => {
    const { url } = await startDashboard();
    const stderr = expect.stringMatching(new RegExp(`^error: .*${url.port}.* in use.*--port.*\n$`));
    expect(await hubwire(["dashboard"], { PORT: url.port }).ended).toEqual({ code: 1, stdout: "", stderr });
  });

  test.skipIf(process.platform === "win32").each(["SIGINT", "SIGTERM"] as const)("ends cleanly on %s", async (name) => {
    const { url, stop } = await startDashboard(["--port", "0"]);
    expect(url.hostname).toBe("127.0.0.1");
    expect(await stop(name)).toEqual({ code: 0, stdout: `Hubwire dashboard: ${url}\n`, stderr: "" });
  });
});

describe("the server", () => {
  test("serves the page under a strict policy, and nothing else", async () => {
    const { url } = await startDashboard();
    const page = await ask(new URL("/?from=bookmark", url), "GET");
    expect(page.statusCode).toBe(200);
    expect(page.headers["content-security-policy"]).toMatch(/^default-src 'none'; (?!.*unsafe)/);
    expect((await ask(new URL("/server.js", url), "GET")).statusCode).toBe(404);
    expect((await ask(url, "POST")).statusCode).toBe(405);
  });

  test("keeps both the page and the hub from other sites", async () => {
    const { url } = await startDashboard();
    const upgrade = {
      Connection: "Upgrade",
      Upgrade: "websocket",
      "Sec-WebSocket-Version": "13",
      "Sec-WebSocket-Key": Buffer.alloc(16).toString("base64"),
    };
    const statuses = async (headers: OutgoingHttpHeaders) => [
      (await ask(url, "GET", headers)).statusCode,
      (await ask(new URL("/hub/negotiate?negotiateVersion=1", url), "POST", headers)).statusCode,
      (await ask(new URL("/hub", url), "GET", { ...upgrade, ...headers })).statusCode,
    ];
    const rebound = `site.example:${url.port}`;
    expect(await statuses({ Origin: url.origin })).toEqual([200, 200, 101]);
    expect(await statuses({ Host: rebound, Origin: `http://${rebound}` })).toEqual([401, 401, 401]);
    expect(await statuses({ Origin: "http://site.example" })).toEqual([403, 401, 403]);
  });
});
