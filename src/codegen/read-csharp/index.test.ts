import { mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../../../test/support/command.js";
import { type Method, readCSharp } from "./index.js";
import { keyOf } from "./semantics/type-refs.js";

async function read(files: Record<string, string | Buffer>, from = ".") {
  const root = scratch()(".");
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return readCSharp([join(root, from)]);
}

function signatures(methods: Method[] = []) {
  const show = (type: Method["result"]) =>
    type ? keyOf(type).replaceAll("<>", "") + (type.nullable ? "?" : "") : "void";
  return methods.map(({ wireName, parameters, result, stream }) => {
    const list = parameters.map(({ type, upload }) => (upload ? "*" : "") + show(type));
    return `${wireName}(${list.join(", ")}) ${stream ? "*" : ""}${show(result)}`;
  });
}

test("a hub has what ASP.NET Core exposes of its parts and generic bases", async () => {
  const model = await read({
    "Program.cs": `builder.Services.AddSingleton<App.Store>();
      var api = app.MapGroup("/api"); api.MapHub<App.Chat>($"{App.Chat.Root}/chat");`,
    "Chat.cs": `namespace App;
      public class Store {} public record Note(string Text); public enum Level { Low = 1 << 2, High }
      public interface IBase<T> { Task Got(T item); }
      public interface IClient : IBase<Note> { Task<bool> Ask(string? text, CancellationToken token); }
      public abstract class Base<T, C> : Hub<C> where C : class {
        /// <summary>Saves a <c>T</c>.</summary>
        [HubMethodName("put")] public virtual Task<T> Save(T item) { return null; }
      }
      public partial class Chat : Base<Note, IClient> {
        public const string Root = "hubs";
        public override Task<Note> Save(Note item) => null;
        public override Task OnConnectedAsync() => null;
        public static void Helper() {} void Hidden() {}
      }
      partial class Chat {
        [Obsolete("Old")] public Task<ChannelReader<int>> Count(Store store, ILogger<Chat> log, Level level = Level.High, int n = default) => null;
        public void Up(IAsyncEnumerable<Note> notes, [FromKeyedServices("a")] Note other, params int[] rest) {}
      }`,
  });
  const [hub, ...others] = model.hubs;
  expect(others).toEqual([]);
  expect(hub?.routes).toEqual(["/api/hubs/chat"]);
  expect(signatures(hub?.methods)).toEqual([
    "put(App.Note) App.Note",
    "Count(App.Level, Int32) *Int32",
    "Up(*App.Note, Int32[1]) void",
  ]);
  expect(signatures(hub?.events)).toEqual(["Ask(String?) Boolean", "Got(App.Note) void"]);
  expect(hub?.methods[0]?.doc).toBe("Saves a `T`.");
  expect(hub?.methods[1]).toMatchObject({
    obsolete: "Old",
    parameters: [{ default: { value: 5 } }, { default: { value: 0 } }],
  });
  expect(model.warnings).toEqual([]);
});

test("a plain hub's events come from what it and other classes send", async () => {
  const model = await read({
    "Feed.cs": `using static Names;
      static class Names { public const string Tick = "ti" + "ck"; }
      record Item(int Id, string? Tag);
      class Feed : Hub {
        Dictionary<string, Item> items = new();
        public async Task Go(string key, CancellationToken stop) {
          if (items.TryGetValue(key, out var item)) { await Clients.All.SendAsync(nameof(Go), item, Context.ConnectionId, stop); }
          var group = Clients.Group($"{(key == "}" ? "a" : "b")}");
          await group.SendAsync("List", items.Values.Select(x => new { x.Id, At = DateTime.UtcNow }).ToList());
          await Clients.Caller.SendCoreAsync("Go", new object[] { null, "x" });
          await Clients.Caller.InvokeAsync<int>("Ask", 1.5, default);
          await Clients.All.SendAsync("Odd", Elsewhere.Make());
          await Clients.All.SendAsync(key);
        }
      }
      class Worker(IHubContext<Feed> hub, HttpClient http) {
        async Task Run(Item[] all) { foreach (var one in all) await hub.Clients.All.SendAsync(Tick, one.Tag); await http.SendAsync("no"); }
      }`,
  });
  expect(signatures(model.hubs[0]?.events)).toEqual([
    "Go(Item?, String) void",
    "List(List<{At:DateTime,Id:Int32}>) void",
    "Ask(Double) Int32",
    "Odd(?) void",
    "tick(String?) void",
  ]);
  expect(model.warnings.map(({ line }) => line)).toEqual([12, 13]);
});

test("events are found through one level of wrapper", async () => {
  const model = await read({
    "Sender.cs": `record Note(string Text); class Feed : Hub {}
      interface ISender { Task SendMessageAsync(string method, Note note); }
      class Sender(IHubContext<Feed> hub) : ISender {
        public Task SendMessageAsync(string method, Note note) => hub.Clients.All.SendAsync(method, note);
        public Task SendMessageAsync(string text) => SendMessageAsync("Own", new Note(text));
        public Task To<T>(string user, T value, string name = "Default") => hub.Clients.User(user).SendAsync(name, value);
      }
      static class Extensions {
        public static Task Tell(this IHubContext<Feed> hub, string name, object value) => hub.Clients.All.SendAsync(name, value);
      }
      class Mailer { public Task SendMessageAsync(string address, Note note) => null; }`,
    "Orders.cs": `class Orders(ISender sender, Sender direct, Mailer mailer, IHubContext<Feed> hub) {
        const string Placed = "placed";
        async Task Place(Note note) { await sender.SendMessageAsync(Placed, note); }
        async Task Others(Note note, string chosen) {
          await direct.SendMessageAsync(note: note, method: nameof(Others));
          await direct.SendMessageAsync("an overload");
          await mailer.SendMessageAsync("another class", note);
          await direct.To("ann", 1, "Count"); await direct.To("ann", true);
          await hub.Tell("Told", note);
          await sender.SendMessageAsync(chosen, note);
          await Library.Find().SendMessageAsync("Lost", note);
        }
      }`,
  });
  expect(signatures(model.hubs[0]?.events).sort()).toEqual([
    "Count(Int32) void",
    "Default(Boolean) void",
    "Others(Note) void",
    "Own(Note) void",
    "Told(Note) void",
    "placed(Note) void",
  ]);
  expect(model.warnings.map(({ file, line }) => [basename(file), line])).toEqual([
    ["Orders.cs", 11],
    ["Orders.cs", 10],
  ]);
});

test("an event sent with different payloads keeps what they share", async () => {
  const model = await read({
    "A.cs": `record Box<T>(T Value); class A : Hub {
      public void One() { Clients.All.SendAsync("E", new Box<int>(1)); }
      public void Two() { Clients.All.SendAsync("E", new Box<string>("")); } }`,
  });
  expect(signatures(model.hubs[0]?.events)).toEqual(["E(Box`1<?>) void"]);
  expect(model.warnings.map(({ line }) => line)).toEqual([3]);
});

test("a solution is read as the compiler would see it", async () => {
  const model = await read(
    {
      "All.slnx": `<Solution><Project Path="Web/Web.csproj" /></Solution>`,
      "Directory.Build.props": "<Project><PropertyGroup><Nullable>enable</Nullable></PropertyGroup></Project>",
      "Web/Web.csproj": `<Project Sdk="Microsoft.NET.Sdk.Web"><PropertyGroup><TargetFramework>net8.0</TargetFramework></PropertyGroup>
        <ItemGroup><ProjectReference Include="..\\Lib\\Lib.csproj" /><Compile Remove="Old\\**" /><Using Include="Lib" /></ItemGroup></Project>`,
      "Web/Old/A.cs": "class Old : Hub {}",
      "Web/obj/A.cs": "class Built : Hub {}",
      "Web/Broken.cs": "class Fine {}\nclass Broken { int = ; }",
      "Web/A.cs": `using P = Lib.Page<int>;\nclass A : Hub {\n#if NET6_0_OR_GREATER && !(X || Y)\npublic P.Cursor New(Page<string> page) => null;\n#else\npublic void Old() { "\n#endif\n}`,
      "Lib/Lib.csproj": `<Project Sdk="Microsoft.NET.Sdk" />`,
      "Lib/Page.cs": Buffer.from(
        `\uFEFFnamespace Lib {\r\npublic record Page<T>([property: JsonPropertyName("n")] T First) {\r\n#nullable disable\r\npublic required string Name { get; private set; } public class Cursor {} } }`,
        "utf16le",
      ),
    },
    "All.slnx",
  );
  expect(model.hubs.map(({ methods }) => signatures(methods))).toEqual([
    ["New(Lib.Page`1<String>) Lib.Page`1.Cursor<Int32>"],
  ]);
  expect(model.allTypes().find(({ name }) => name === "Page")?.members).toMatchObject([
    { name: "First", type: { kind: "parameter", oblivious: false }, attributes: [{ args: [{ value: "n" }] }] },
    { name: "Name", type: { oblivious: true }, required: true, setter: "private", location: { line: 4 } },
  ]);
  expect(model.warnings.map(({ file, line }) => [basename(file), line])).toEqual([["Broken.cs", 2]]);
});

test("marked interfaces are hubs, unless a class implements them", async () => {
  const { hubs } = await read({
    "A.cs": `[Hub] interface IChatHub { Task Say(string text); } [Receiver] interface IChatReceiver { Task Said(); }
      [HubClient(HubUri = "old")] interface IOld { Task Down(); [ClientToServerMethod] Task Up(); }
      [HubClient(HubUri = "both")] interface IBoth : IBidirectionalHub<IDown, IUp> {}
      interface IDown { Task Down(); } interface IUp { Task Up(); }
      class Real : Hub<IDown>, IUp { public Task Up() => null; }`,
  });
  expect(
    hubs.map(({ name, routes, methods, events }) => [name, ...routes, ...signatures([...methods, ...events])]),
  ).toEqual([
    ["ChatHub", "Say(String) void", "Said() void"],
    ["Old", "/old", "Up() void", "Down() void"],
    ["Real", "/both", "Up() void", "Down() void"],
  ]);
});

test("the serializer's settings are those of the hub protocol, not of controllers", async () => {
  const { serializer } = await read({
    "Program.cs": `services.AddControllers().AddJsonOptions(o => o.JsonSerializerOptions.IncludeFields = true)
      .AddSignalR().AddMessagePackProtocol().AddJsonProtocol(o => {
        o.PayloadSerializerOptions.PropertyNamingPolicy = null;
        o.PayloadSerializerOptions.Converters.Add(new JsonStringEnumConverter(JsonNamingPolicy.CamelCase));
      });`,
  });
  expect(serializer()).toEqual({
    messagePack: true,
    namingPolicy: "None",
    stringEnums: true,
    enumNamingPolicy: "CamelCase",
  });
});

test("declarations that go round in circles do not hang the reader", async () => {
  const model = await read({ "A.cs": "using X = X.Y; class A : B { X x; } class B : A {} enum E { P = Q, Q = P }" });
  expect(model.allTypes().flatMap(({ members, enumMembers }) => [...members, ...enumMembers])).toHaveLength(3);
  expect(model.warnings).toHaveLength(2);
});

test("a path with no C# is refused", async () => {
  await expect(read({ "a.txt": "" })).rejects.toThrow("There is no C# source");
  await expect(read({}, "missing")).rejects.toThrow("does not exist");
});

test("a code page is warned of where it affects code, and not for a comment", async () => {
  const model = await read({ "A.cs": Buffer.from("// café\nclass A : Hub { public void Café() {} }", "latin1") });
  expect(signatures(model.hubs[0]?.methods)).toEqual(["Café() void"]);
  expect(model.warnings.map(({ line }) => line)).toEqual([2]);
});
