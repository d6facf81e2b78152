import { describe, expect, onTestFinished, test } from "vitest";
import { alerts } from "../../fixtures/dotnet/typed-client/inbox.js";
import { dotnet, runDotnet } from "../../support/dotnet.js";
import { startProxy } from "../../support/proxy.js";
import { at, fixture, generate, serveShop } from "./to-support.js";

describe.skipIf(!dotnet)("the generated C# client, built with warnings as errors", () => {
  test.for(["json", "messagepack"])("talks to a server in %s", { timeout: 180_000 }, async (protocol) => {
    const out = at("test/fixtures/dotnet/typed-client");
    const generated = await generate(
      "csharp",
      "--from",
      fixture,
      "--from",
      at("test/fixtures/dotnet/typed-client/inbox.ts"),
      "--out",
      out,
      "--namespace",
      "Generated",
      "--messagepack",
    );
    expect(generated.code, generated.stderr).toBe(0);
    const { port, history, counting, server } = await serveShop();
    const inbox = server.inbox(alerts);
    server.map("/alerts", inbox.hub, { authenticate: () => ({ id: "ann" }) });
    await inbox.send("ann", { due: new Date("2030-06-01"), about: { kind: "order", number: 7 }, earlier: [] });
    const proxy = await startProxy(port);
    const program = await runDotnet("typed-client", `http://127.0.0.1:${proxy.port}/hub`, protocol);
    onTestFinished(program.stop);

    const lines: string[] = [];
    for await (const line of program.lines) {
      lines.push(line);
      if (line === "cancelled") await counting;
      if (line.startsWith("flaky call")) proxy.cut();
      if (line !== "history two 2") continue;
      proxy.cut();
      await history.publish({ text: "three" });
    }
    expect(lines).toEqual([
      "echo True 255 9223372036854775807 DarkGreen 4:dark-green 1 True",
      "shapes 1.5 b True",
      "plan True True",
      "poked hi 2020 True",
      "ask True",
      "sum 13",
      "refused True",
      "count 1",
      "count null",
      "cancelled",
      "notes True a,b,c",
      "history one 1",
      "history two 2",
      "history three 3",
      "resumed three",
      "flaky ends, refused False",
      "flaky call 2",
      "flaky call 4",
      "flaky ends, refused True",
      "gap throws True",
      "gap missed 2,d 4,e 5",
      "gap missed unknown,d 4,e 5",
      "inbox 2030 7 False 1",
      "inbox True True True",
      "Disconnected",
    ]);
  });
});
