import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { HubConnectionBuilder, JsonHubProtocol, LogLevel } from "@microsoft/signalr";
import { MessagePackHubProtocol } from "@microsoft/signalr-protocol-msgpack";
import { connect } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { wrap } from "hubwire/stock";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { collect } from "../../support/async.js";
import { cli } from "../../support/command.js";
import { dotnet, serveDotnet } from "../../support/dotnet.js";
import { compile, fits } from "./fit.js";

const at = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const project = (name: string) => at(`../../fixtures/dotnet/generated/${name}`);

const SAMPLES = Array.from(
  readFileSync(project("app/TypesHub.cs"), "utf8").matchAll(/ Get(\w+)\(/g),
  ([, name]) => name,
);
const EPOCH = new Date(0);
const NOON = new Date("2024-02-29T12:00:00Z");

const PRELUDE = `import type { ClientHandlers, ServerProxy } from "hubwire/client";
import type * as generated from "./index.js";
type Hubs = typeof generated;
export type Server<H extends keyof Hubs> = Hubs[H] extends infer C extends import("hubwire").Contract ? ServerProxy<C> : never;
export type Client<H extends keyof Hubs> = Hubs[H] extends infer C extends import("hubwire").Contract ? ClientHandlers<C> : never;
export type Result<F extends (...args: never) => unknown> = ReturnType<F> extends AsyncIterable<infer T> ? T[] : Awaited<ReturnType<F>>;
`;

const SETUPS = [
  { host: "default", serializer: "system-text-json,messagepack", encodings: ["JSON", "MessagePack"] },
  { host: "messagepack", serializer: "messagepack", encodings: ["MessagePack"] },
  { host: "newtonsoft", serializer: "newtonsoft", encodings: ["JSON"] },
  { host: "snake", serializer: "system-text-json", encodings: ["JSON"] },
];
const SNAKE = ["--naming", "snake", "--enum-values", "names", "--enum-style", "union"];

describe.skipIf(!dotnet).each(SETUPS)("a client generated for the host $host", ({ host, serializer, encodings }) => {
  const flags = ["--serializer", serializer, ...(host === "snake" ? SNAKE : [])];
  let server: Awaited<ReturnType<typeof serveDotnet>>;
  let folder: string;
  let generated: any;
  let marked: any;
  const warnings: Record<string, string> = {};

  async function generate(name: string, ...args: string[]) {
    const out = join(folder, name);
    const command = [cli, "generate", "ts", ...flags, "--out", out, ...args];
    const { stderr } = await promisify(execFile)(process.execPath, command);
    warnings[name] = stderr;
    return import(join(out, "index.ts"));
  }

  beforeAll(async () => {
    // Inside the package, where `hubwire` resolves as it does for a user.
    mkdirSync(at("../../fixtures/dotnet/bin"), { recursive: true });
    folder = mkdtempSync(at("../../fixtures/dotnet/bin/client-"));
    server = await serveDotnet("generated/app", host);
    [generated, marked] = await Promise.all([
      generate("app", "--from", project("app/app.csproj"), "--from", project("package")),
      host === "default" && generate("marked", "--from", project("contracts")),
    ]);
  }, 180_000);
  afterAll(async () => {
    await server?.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  const claims = new Set<string>();
  const result = (hub: string, method: string, value: unknown) => {
    claims.add(fits(value, `Result<Server<"${hub}">["${method}"]>`));
    return value as any;
  };

  const ways = encodings.flatMap((encoding) => ["connect", "wrap"].map((way) => [way, encoding]));
  describe.each(ways)("through %s in %s", (way, encoding) => {
    const isPacked = encoding === "MessagePack";
    const cannotEcho = [
      // The stock parser rounds integers beyond 2^53.
      ...(way === "wrap" ? ["Wide"] : []),
      // The stock encoder writes every key as a string, and the server wants integers.
      ...(way === "wrap" && isPacked ? ["Numbered"] : []),
      // With no type names on the wire, Newtonsoft reads every derived class as its base.
      ...(host === "newtonsoft" ? ["Figures", "Animals"] : []),
    ];

    async function open(contract: any, route: string): Promise<any> {
      const url = server.origin + route;
      const stock = new HubConnectionBuilder()
        .withUrl(url)
        .withHubProtocol(isPacked ? new MessagePackHubProtocol() : new JsonHubProtocol())
        .configureLogging(LogLevel.None);
      const hub =
        way === "wrap"
          ? wrap(contract, stock.build())
          : connect(contract, url, { protocol: isPacked ? messagePack : undefined });
      onTestFinished(() => hub.close());
      await hub.start();
      return hub;
    }

    /** The arguments of the next such event. */
    const next = (hub: any, name: string, event: string) =>
      new Promise<unknown[]>((resolve) => hub.on[event]((...args: unknown[]) => resolve(args))).then((args) => {
        claims.add(fits(args, `Parameters<Client<"${name}">["${event}"]>`));
        return args;
      });

    test("a sample of each type arrives, and comes back equal", async () => {
      const { server } = await open(generated.typesHub, "/types");
      for (const name of SAMPLES) {
        const sample = result("typesHub", `get${name}`, await server[`get${name}`]());
        if (cannotEcho.includes(name)) continue;
        expect.soft(await server[`echo${name}`](sample).catch(String), name).toEqual(sample);
      }
    });

    test("values are what the server holds, and changes to them reach it", async () => {
      const { server } = await open(generated.typesHub, "/types");
      const scalars = await server.getScalars();
      const bytes = new Uint8Array([0, 127, 255]);
      expect(scalars).toMatchObject({ utc: NOON, unzoned: NOON, zoned: NOON, bytes });
      if (way === "connect")
        expect(await server.getWide()).toEqual({ signed: 1n - 2n ** 63n, unsigned: 2n ** 64n - 1n });

      // A property that the server overlooked would come back with its initial value, which is the sample's.
      for (const name of ["Casing", "Contracted", "Keyed", "Indexed", "TextJsonMarked", "NewtonsoftMarked"]) {
        const changed = await server[`get${name}`]();
        for (const key in changed) if (typeof changed[key] === "number") changed[key] += 10;
        expect.soft(await server[`echo${name}`](changed).catch(String), name).toEqual(changed);
      }
      const changed = { ...scalars, flag: false, utc: EPOCH, zoned: EPOCH, bytes: new Uint8Array([1]) };
      expect(await server.echoScalars(changed)).toEqual(changed);
    });

    test("methods: inherited, renamed, with defaults and with services", async () => {
      const { server } = await open(generated.chatHub, "/chat");
      expect(result("chatHub", "version", await server.version())).toBe(3);
      expect(await server.shout("hi")).toBeUndefined();
      expect(await server.add(1, 2)).toBe(3);
      expect(await server.defaults("a")).toBe("a-a High True");
      expect(await server.defaults("a", 3, "+")).toBe("a+a+a High True");
      expect(await server.greet("Ann")).toBe("Hello, Ann");
      expect(await server.greetAgain("Bo")).toBe("Hello, Bo");
      expect(Object.keys(server)).not.toContain("onConnectedAsync");
    });

    test("events, client results, streams and uploads", async () => {
      const hub = await open(generated.chatHub, "/chat");
      const message = { from: "server", text: "hi", sent: EPOCH };
      const heard = Promise.all([next(hub, "chatHub", "said"), next(hub, "chatHub", "stored")]);
      await hub.server.say("hi");
      await hub.server.store(message);
      expect(await heard).toEqual([[message, null], [message]]);

      hub.on.amend((draft: typeof message) => ({ ...draft, sent: NOON }));
      expect(result("chatHub", "ask", await hub.server.ask("hi"))).toEqual({ ...message, sent: NOON });

      const history = result("chatHub", "history", await collect(hub.server.history(2)));
      expect(await hub.server.join(history, "+")).toBe("0+1");
      expect(result("chatHub", "count", await collect(hub.server.count(2))).map(Number)).toEqual([0, 1]);
      expect(await hub.server.total([1, 2, 3])).toBe(6);
    });

    test.runIf(!isPacked && host !== "newtonsoft")("a discriminator that is written last is still read", async () => {
      const hub = await open(generated.chatHub, "/chat");
      const circle = { drawn: NOON, radius: 1, kind: "circle" };
      const square = { drawn: NOON, side: 2n, kind: "square" };
      hub.on.draw(() => circle);
      expect(await hub.server.sketch({ top: [circle, square] }, [square, null])).toBe(
        "Circle Square Square null Circle",
      );
    });

    test("a plain hub's events are those that it sends", async () => {
      const hub = await open(generated.plainHub, "/plain");
      const heard = Promise.all(["posted", "countChanged", "announce"].map((event) => next(hub, "plainHub", event)));
      await hub.server.announce("hi", 2);
      expect(await heard).toEqual([[{ from: "plain", text: "hi", sent: EPOCH }], [2, "hi"], ["hi"]]);
    });

    test.runIf(host === "default").each([
      ["pingHub", "/ping", "ping", "pinged"],
      ["bellHub", "/bell", "ring", "rung"],
    ])("%s works from its marked interfaces alone", async (name, route, method, event) => {
      const hub = await open(marked[name], route);
      const heard = next(hub, name, event);
      expect(await hub.server[method](1)).toBe(2);
      expect(await heard).toEqual([1]);
    });
  });

  test.runIf(host === "default")("a type with no source can be mapped, and unmentioned types included", async () => {
    const from = ["--from", project("app/app.csproj"), "--all-types", "--enum-style", "enum"];
    await Promise.all([
      generate("unmapped", ...from),
      generate("options", ...from, "--map", "Money={ cents: number; currency: string }"),
    ]);
    expect(warnings.unmapped).toMatch(/TypesHub\.cs:\d+: .*Money/);
    expect(warnings.options).not.toContain("Money");
    const claim = fits({ cents: 1, currency: "EUR" }, 'Result<Server<"typesHub">["getMoney"]>');
    const unmentioned = fits({ value: 1 }, "generated.Unmentioned");
    writeFileSync(join(folder, "options", "received.ts"), [PRELUDE, claim, unmentioned].join("\n"));
    expect(await compile(join(folder, "options"))).toBe("");
  });

  test("the output compiles, and each value that was received above fits its type", async () => {
    expect(claims.size).toBeGreaterThan(SAMPLES.length);
    writeFileSync(join(folder, "app", "received.ts"), PRELUDE + [...claims].join("\n"));
    expect(await compile(folder)).toBe("");
  });

  test("the only warning is for the value tuple, which System.Text.Json leaves empty", () => {
    const expected = serializer.includes("system-text-json")
      ? [expect.stringMatching(/Values\.cs:\d+: .*value tuple/)]
      : [];
    expect((warnings.app + (warnings.marked ?? "")).split("\n").filter(Boolean)).toEqual(expected);
  });

  test("routes, doc comments and deprecations carry over, and unmentioned types do not", () => {
    const source = readFileSync(join(folder, "app", "index.ts"), "utf8");
    expect(generated.routes).toMatchObject({ chatHub: "/chat", typesHub: "/types" });
    for (const text of ["Says something to the caller.", "@deprecated Use Say."]) {
      expect(source).toContain(text);
    }
    expect(source).not.toContain("Unmentioned");
  });
});
