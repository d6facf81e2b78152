import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { readCSharp } from "../read-csharp/index.js";
import { type GenerateOptions, writeTypeScript } from "./index.js";

const at = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

function scratch(parent = tmpdir()): string {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, "generated-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function generate(source: string, options?: GenerateOptions) {
  const folder = scratch();
  writeFileSync(join(folder, "Hub.cs"), `#nullable enable\nusing System.Text.Json.Serialization;\n${source}`);
  return writeTypeScript(await readCSharp([folder]), options);
}

const hubOf = (type: string) => `public class TestHub : Hub { public ${type} Get() => default; }\n`;

const AWKWARD = `
namespace Shop { public record Item(int Id); }
namespace Billing { public record Item(decimal Price); }
public record Date(DateTime At, byte[] Raw);
public record Result(bool Ok);
public record Result<T>(T Value, Result<List<T>>? More);
public record Id<T>(Guid Value);
public class Node { public Node? Next { get; set; } public Leaf<Node>? Leaf { get; set; } }
public class Leaf<T> { public Node? Up { get; set; } public Dictionary<Level, T> By { get; set; } }
public class Children : List<Children> {}
public enum Level { Low, High }
[Flags] public enum Rights { Read = 1, Write = 2 }
[JsonDerivedType(typeof(Circle), "circle")] public class Shape { public Shape? Inner { get; set; } }
[JsonDerivedType(typeof(Ring), "ring")] public class Circle : Shape { [JsonPropertyName("it's \\"r\\"")] public double Radius { get; set; } }
public class Ring : Circle {}
public class TestHub : Hub {
  /// <summary>Ends with */ and @internal.</summary>
  [Obsolete("Use \\"other\\" */")]
  public void Then(Shop.Item function, Billing.Item @class, Date d, Result r, Result<long> l, Id<int> i, Node n, Children c) {}
  public Shape Draw(string room, long count = 5, Level level = Level.High, Rights rights = Rights.Read | Rights.Write,
    Guid id = default, DateTime at = default, string? note = null) => null;
  public async IAsyncEnumerable<Circle> Relay(IAsyncEnumerable<int> numbers) { yield break; }
}`;

const USE = `import { connect } from "hubwire/client";
import { testHub } from "./0.js";
const hub = connect(testHub, "/");
const shape = await hub.server.draw("lobby");
if (shape.$type === "circle") shape['it\\'s "r"'].toFixed();
// @ts-expect-error The server refuses null for a long.
await hub.server.draw("lobby", null);
export const draw = (...args: Parameters<typeof hub.server.draw>) => args;
`;

test("awkward names, cycles and comments compile under each option, and parameters keep their names", async () => {
  // Inside the package, where `hubwire` resolves as it does for a user.
  const folder = scratch(at("test/fixtures/dotnet/bin"));
  const variants: GenerateOptions[] = [
    { serializer: ["system-text-json", "messagepack"] },
    { serializer: ["newtonsoft"], enumStyle: "union", naming: "kebab" },
    { serializer: ["messagepack"] },
    { enumStyle: "enum", enumValues: "names" },
  ];
  for (const [index, options] of variants.entries()) {
    const { text, warnings } = await generate(AWKWARD, options);
    expect(warnings).toEqual([]);
    writeFileSync(join(folder, `${index}.ts`), text);
    expect(Object.keys((await import(join(folder, `${index}.ts`))).testHub.server)).toEqual(["then_", "draw", "relay"]);
  }
  writeFileSync(join(folder, "use.ts"), USE);
  const compilerOptions = { rootDir: ".", outDir: "out", emitDeclarationOnly: true };
  writeFileSync(
    join(folder, "tsconfig.json"),
    JSON.stringify({ extends: at("tsconfig.json"), compilerOptions, include: ["*.ts"] }),
  );
  const errors = await new Promise((resolve) =>
    execFile(process.execPath, [at("node_modules/typescript/bin/tsc"), "-p", folder], (error, output) =>
      resolve(error ? output || error : ""),
    ),
  );
  expect(errors).toBe("");
  expect(readFileSync(join(folder, "out/use.d.ts"), "utf8")).toMatch(/\[room: string, count\?: bigint/);
});

test("names that clash stay distinct", async () => {
  const { text } = await generate(AWKWARD);
  for (const name of ["ShopItem", "BillingItem", "Result", "ResultOfT<T>", "Id<_T>"]) {
    expect(text).toContain(`export interface ${name} {`);
  }
  expect(text).toContain("at: globalThis.Date;");
});

test.each<[GenerateOptions["serializer"], string]>([
  [["system-text-json"], "URL: string; old: number; twice: number;"],
  [["newtonsoft"], "link: string; secret: number; newName: number; field: number; twice: number;"],
  [["system-text-json", "messagepack"], "URL: string; secret?: number; old: number; field?: number; twice?: number;"],
])("members are those that %s writes", async (serializer, members) => {
  const source = `${hubOf("Data")} public class Data {
    [JsonPropertyName("URL")] public string Link { get; set; }
    [JsonIgnore] public int Secret { get; set; }
    [Newtonsoft.Json.JsonProperty("NewName")] public int Old { get; set; }
    public int Field;
    public int Twice => Field * 2;
    private int Hidden { get; set; }
  }`;
  expect((await generate(source, { serializer })).text.replace(/\s+/g, " ")).toContain(`interface Data { ${members} }`);
});

test("a type with no source is unknown, with a warning, until it is mapped", async () => {
  const { text, warnings } = await generate(hubOf("NodaTime.Instant"));
  expect(text).toContain("hw.Schema<unknown>");
  expect(warnings).toMatchObject([{ line: 3, message: expect.stringContaining("--map Instant=") }]);
  const mapped = await generate(hubOf("NodaTime.Instant"), { map: new Map([["NodaTime.Instant", "Date"]]) });
  expect(mapped).toMatchObject({ warnings: [], text: expect.stringContaining('hw.typed("date")') });
});

test("a server that leaves out default values has optional numbers", async () => {
  const source = `builder.Services.AddSignalR().AddJsonProtocol(
    o => o.PayloadSerializerOptions.DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingDefault);
  ${hubOf("Data")} public record Data(int Count, string Name, string? Note);`;
  expect((await generate(source)).text.replace(/\s+/g, " ")).toContain(
    "count?: number; name: string; note?: string | null;",
  );
});

test("a long chain of types is written in full", async () => {
  const chain = Array.from({ length: 2000 }, (_, index) => `public record T${index}(T${(index + 1) % 2000} Next);`);
  expect(await generate(hubOf("T0") + chain.join("\n"))).toMatchObject({ types: 2000, warnings: [] });
});

const flat = async (source: string, options?: GenerateOptions) =>
  (await generate(source, options)).text.replace(/\s+/g, " ");

test("each JSON library follows only its own start-up options", async () => {
  const types = `${hubOf("Data")} public record Data(Level TopLevel); public enum Level { Low }`;
  const json = `services.AddSignalR().AddJsonProtocol(o => {
    o.PayloadSerializerOptions.PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower;
    o.PayloadSerializerOptions.Converters.Add(new JsonStringEnumConverter());
  })`;
  const both = `${json}.AddNewtonsoftJsonProtocol(); ${types}`;
  expect(await flat(`${json}; ${types}`, { serializer: ["newtonsoft"] })).toMatch(/Level = 0;.*topLevel: Level/);
  expect(await flat(both)).toMatch(/Level = 0;.*topLevel: Level/);
  expect(await flat(both, { serializer: ["system-text-json"] })).toMatch(/Level = "Low";.*top_level: Level/);
});

test.each([
  ["(false, true)", 'statedName: { [key in "Low"]?: number }; plainName'],
  ["() { ProcessDictionaryKeys = true }", 'StatedName: { [key in "low"]?: number }; plainName'],
  ["()", 'StatedName: { [key in "Low"]?: number }; plainName'],
  [
    "() { OverrideSpecifiedNames = true, ProcessDictionaryKeys = true }",
    'statedName: { [key in "low"]?: number }; plainName',
  ],
])("a Newtonsoft naming strategy changes stated names and keys only if told to %s", async (initializer, members) => {
  const source = `services.AddSignalR().AddNewtonsoftJsonProtocol(o => o.PayloadSerializerSettings.ContractResolver =
    new DefaultContractResolver { NamingStrategy = new CamelCaseNamingStrategy${initializer} });
  ${hubOf("Data")} public enum Level { Low }
  public class Data { [JsonProperty("StatedName")] public Dictionary<Level, int> By { get; set; } public int PlainName; }`;
  expect(await flat(source)).toContain(members);
});

test("an ArraySegment<byte> is numbers in JSON and bytes in MessagePack", async () => {
  const source = hubOf("ArraySegment<byte>");
  expect(await flat(source)).toMatch(/<number\[\]>.*hw.typed\(\)/);
  expect(await flat(source, { serializer: ["system-text-json", "messagepack"] })).toMatch(
    /<number\[\]>.*net.byteSegment/,
  );
  expect(await flat(source, { serializer: ["messagepack"] })).toMatch(/<Uint8Array>.*"bytes"/);
});

test("[NotNull] counts where nullable annotations are off", async () => {
  const source = `#nullable disable\n${hubOf("Data")} public record Data([property: NotNull] string A, string B);`;
  expect(await flat(source)).toContain("a: string; b: string | null;");
});

test("a DynamicHub's events are the methods that it calls on clients", async () => {
  const text = await flat(`public class Chat : DynamicHub {
    public Task Say(string room, int count) { Clients.All.Cleared(); return Clients.Group(room).Counted(count); }
  }`);
  expect(text).toMatch(/client: { cleared: hw.event\(.* counted: hw.event<\[count: hw.Schema<number>\]>/);
  expect(text).not.toContain("group");
});

test("an event's argument can come from an extension method", async () => {
  const text = await flat(`public class Presence : Hub {
    public Task Enter() { var name = Context.User.GetName(); return Clients.Others.SendAsync("Entered", name); }
  }
  public static class Extensions {
    public static int GetName(this Uri uri) => 0;
    public static string GetName(this ClaimsPrincipal user) => "";
  }`);
  expect(text).toContain("[name: hw.Schema<string>]");
});

test("a route is found without the using that names its hub", async () => {
  const { text, warnings } = await generate(`app.MapHub<TestHub>("test"); namespace Api { ${hubOf("int")} }`);
  expect(warnings).toEqual([]);
  expect(text).toContain('testHub: "/test"');
});

test("an empty contract comes with a note", async () => {
  const { warnings } = await generate("public class Quiet : Hub {}");
  expect(warnings).toMatchObject([{ isNote: true, message: expect.stringContaining("no events were found") }]);
});
