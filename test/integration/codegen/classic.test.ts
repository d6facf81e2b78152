import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { runScript, scratch } from "../../support/command.js";
import { at, fixture, generate } from "./to-support.js";

/** Inside the package, where `hubwire` and `@types` resolve as they do for a user. */
function project(): string {
  mkdirSync(at("test/fixtures/dotnet/bin"), { recursive: true });
  const folder = mkdtempSync(at("test/fixtures/dotnet/bin/classic-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function errorsIn(folder: string, use: string): Promise<string> {
  writeFileSync(join(folder, "use.ts"), use);
  const compilerOptions = { strict: true, noEmit: true, module: "nodenext", target: "esnext", types: [] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.ts"] }));
  const { stdout, stderr } = await runScript([at("node_modules/typescript/bin/tsc"), "-p", folder]).ended;
  return stdout + stderr;
}

describe("generate js", () => {
  test("--classic declares what arrives, and leaves out what classic SignalR lacks", async () => {
    const out = project();
    const { code, stderr } = await generate("js", "--classic", "--from", fixture, "--out", out);
    expect(code).toBe(0);
    expect(stderr.match(/\S+(?= is left out)/g)).toEqual([
      "Shop.server.sum",
      "Shop.server.notes",
      "Shop.client.confirm",
      "Shop.client.flush",
    ]);
    const use = `import type { Sample } from "./hubs.js";
      declare const sample: Sample;
      const { server, client } = $.connection.shop;
      server.echo(sample).done((back) => [back.tree.children[0].at.trim(), back.bytes.trim(), back.big.toFixed()]);
      server.plan({ title: "t", due: "2020-01-01" }).done((task) => task === undefined || task.title);
      server.count().progress((item) => item?.toFixed()).fail((error) => error.source);
      server.history(null, { last: 1 }).progress(({ values, gap }) => [values[0].text, gap?.missed]);
      client.poked = function (text, when) { this.server.poke(text + when.trim()); };
      $.connection["1 <odd>"].server.mixed;
      $.connection.hub.start();
      // @ts-expect-error
      server.poke(1);
      // @ts-expect-error
      server.poke();
      // @ts-expect-error
      server.sum;
      // @ts-expect-error
      server.count().progress((item: string) => item);
      // @ts-expect-error
      client.poked = (_: string, when: Date) => when;
      // @ts-expect-error
      client.confirm = () => true;`;
    expect(await errorsIn(out, use)).toBe("");
    const again = (...flags: string[]) => generate("js", "--classic", "--from", fixture, "--out", out, ...flags);
    const runs = await Promise.all([again("--check"), again("--check", "--path", "/old"), again("--strict")]);
    expect(runs.map(({ code }) => code)).toEqual([0, 3, 2]);
  });

  test("--classic copes with names that the library or the language uses", async () => {
    const out = project();
    writeFileSync(
      join(out, "contract.mjs"),
      `import { contract, event, method, named } from "hubwire";
      import { z } from "zod";
      export const JQuery = z.object({ a: z.int() }), SignalR = z.object({ b: z.int() }), Error = z.object({ c: z.int() });
      export const version = contract("Version", { server: { get: method() } });
      export const odd = contract("Odd", {
        server: { new: method({ args: [named("this", JQuery), named("2 b", SignalR)], returns: Error }) },
        client: { said: event({ wireName: "On said" }) },
      });`,
    );
    const { stderr } = await generate("js", "--classic", "--from", join(out, "contract.mjs"), "--out", out);
    expect(stderr).toContain("$.connection.version belongs to the jQuery client");
    const use = `$.connection.version.trim();
      $.connection.odd.server.new({ a: 1 }, { b: 2 }).done(({ c }) => c.toFixed());
      $.connection.odd.client["On said"] = () => {};`;
    expect(await errorsIn(out, use)).toBe("");
  });

  test.for([
    [["--global", "my-hubs"], "identifier"],
    [["--global", "class"], "identifier"],
    [["--global", "a", "--classic"], "cannot be used with"],
    [["--path", "/old"], "needs --classic"],
    [["--classic", "--path", "signalr"], "Give a path or URL"],
  ] as const)("refuses %j", async ([flags, message]) => {
    const result = await generate("js", "--from", fixture, "--out", scratch()("out"), ...flags);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  });
});

describe("generate ts", () => {
  const source = at("test/integration/codegen/classic/Hubs.cs");

  test("reads classic hubs into contracts and declarations", async () => {
    const out = project();
    const { code, stderr } = await generate("ts", "--classic", "--from", source, "--out", out);
    expect(code).toBe(0);
    expect(stderr.trim().split("\n")).toEqual([
      expect.stringContaining("warning: This overload of Send"),
      expect.stringContaining("note: Export is a stream"),
    ]);
    const { chatHub, stockHub, alertHub } = await import(join(out, "index.ts"));
    const outline = [chatHub, stockHub, alertHub].map((hub) => [
      hub.name,
      Object.keys(hub.server),
      Object.keys(hub.client),
    ]);
    expect(outline).toEqual([
      ["ChatHub", ["send", "name", "export"], ["addMessage", "shouted", "welcome", "left", "finished"]],
      ["Ticker", ["getAll"], ["updatePrice", "closed"]],
      ["AlertHub", ["raise"], ["raised"]],
    ]);
    const use = `import { connect } from "hubwire/client";
      import { chatHub, stockHub } from "./index.js";
      for await (const percent of connect(chatHub, "/").server.export(3)) percent.toFixed();
      connect(stockHub, "/").on.updatePrice((stock) => stock?.At.getTime());

      const { server, client } = $.connection.chatHub;
      server.send("hi");
      server.send("lobby", "hi");
      server.export(3).progress((percent) => percent.toFixed()).done((text) => text === undefined || text.trim());
      server.WhoAmI(true);
      client.welcome = (when) => when.trim();
      client.shouted = (text) => text === null;
      client.left = (stopped: boolean) => stopped;
      $.connection.Ticker.client.updatePrice = (s) => s && [s.At.trim(), s.Volume.toFixed(), s.Logo?.trim(), s.Trend === 1];
      // @ts-expect-error
      server.WhoAmI();
      // @ts-expect-error A null string arrives as undefined.
      server.WhoAmI(true).done((name) => name.trim());
      // @ts-expect-error
      server.onConnected();
      // @ts-expect-error
      $.connection.alertHub.client.raised = (level: string) => level;`;
    expect(await errorsIn(out, use)).toBe("");
  });

  test("takes a value of the query string or of a header as text", async () => {
    const path = scratch();
    writeFileSync(
      path("App.cs"),
      `using Microsoft.AspNet.SignalR;
      public class A : Hub { public void Go() { Clients.All.came(Context.QueryString["n"], Context.Headers.Get("h")); } }`,
    );
    const { stderr } = await generate("ts", "--classic", "--from", path("App.cs"), "--out", path("out"));
    expect(stderr).toBe("");
    expect(readFileSync(path("out/connection.d.ts"), "utf8")).toMatch(/came.*: string \| null, \w+: string \| null/);
  });

  test("keeps the two kinds of hub apart", async () => {
    const path = scratch();
    writeFileSync(
      path("New.cs"),
      "using Microsoft.AspNetCore.SignalR; public class NewHub : Hub { public void Go() {} }",
    );
    const run = (out: string, ...flags: string[]) => generate("ts", "--from", path(""), "--out", path(out), ...flags);
    const contracts = (out: string) => readFileSync(path(`${out}/index.ts`), "utf8").match(/(?<=contract\(")\w+/g);
    expect(await run("none", "--classic")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("leave out --classic"),
    });
    copyFileSync(source, path("Hubs.cs"));
    const [modern] = await Promise.all([run("new"), run("old", "--classic")]);
    expect(modern.stderr).toContain("ChatHub is left out, because it is a classic hub");
    expect([contracts("new"), contracts("old")]).toEqual([["NewHub"], ["AlertHub", "ChatHub", "Ticker"]]);
  });

  test("warns of a serializer and a context that it cannot follow", async () => {
    const path = scratch();
    writeFileSync(
      path("App.cs"),
      `using Microsoft.AspNet.SignalR;
      public class A : Hub { public void Go() {} }
      public class B : A {}
      class Startup {
        void Configure() { GlobalHost.DependencyResolver.Register(typeof(JsonSerializer), () => Mine()); }
        void Tell(IHubContext context) { context.Clients.All.told(); }
      }`,
    );
    const run = (...flags: string[]) => generate("ts", "--from", path("App.cs"), "--out", path("out"), ...flags);
    const { stdout, stderr } = await run();
    expect(stdout).toContain("2 hubs");
    expect(stderr).toMatch(/App.cs:5: warning: The settings of this serializer.*\n.*App.cs:6: warning: The event told/);
    expect((await run("--naming", "camel")).stderr).not.toContain("serializer");
  });
});
