import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { contract, dynamic, event, method, stream, typed } from "hubwire";
import { type ConnectionOptions, connectModules } from "hubwire/client";
import { channel, createServer, implement } from "hubwire/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { AsyncQueue, deferred, failure, take } from "../../../test/support/async.js";
import { recordingLogger } from "../../../test/support/serve.js";
import { reaches, statuses } from "../../../test/support/states.js";

const members = {
  server: {
    say: method({ args: [typed<string>()], returns: typed<string>() }),
    follow: stream({ yields: typed<string>() }),
  },
  client: { said: event({ args: [typed<string>()] }), confirm: method({ returns: typed<boolean>() }) },
};
const chat = contract("Chat", members);
const news = contract("News", members);
const admin = contract("Admin", members);

async function open(options: ConnectionOptions = {}) {
  const steps = new AsyncQueue<string>();
  const typedHubs = [chat, news, admin].map((module) =>
    implement(
      module,
      {
        say(call, text) {
          call.clients.all.said(`${call.hubName}: ${text}`);
          return call.connection.id;
        },
        follow(call) {
          call.signal.addEventListener("abort", () => steps.put(`${call.hubName} cancelled`));
          const items = channel<string>();
          void items.write("first");
          return items;
        },
      },
      {
        ...(module === admin && { authorize: "signedIn" }),
        onConnected: (call) => steps.put(`${call.hubName} connected`),
        onDisconnected: (call) => steps.put(`${call.hubName} disconnected`),
      },
    ),
  );
  const dynamicHubs = ["Lab", "Lab_Two"].map((name) =>
    implement(dynamic(name), { receive: (call, ...args) => call.clients.caller.send("echo", call.hubName, ...args) }),
  );
  const server = createServer().map("/app", [...typedHubs, ...dynamicHubs]);
  const url = `${(await server.listen()).url}/app`;
  const log = recordingLogger();
  const app = connectModules(url, { logger: log, ...options });
  onTestFinished(() => app.close().then(() => server.close()));
  return { server, url, app, steps, log };
}

test("modules with the same member names share a connection, and keep their events and groups apart", async () => {
  const { server, app } = await open();
  const [chatSaid, newsSaid] = [vi.fn(), vi.fn()];
  const id = await app.use(chat, { handlers: { said: chatSaid } }).server.say("hi");
  expect(await app.use(news, { handlers: { said: newsSaid } }).server.say("rain")).toBe(id);
  expect([chatSaid.mock.calls, newsSaid.mock.calls]).toEqual([[["Chat: hi"]], [["News: rain"]]]);
  await server.hub(chat).groups.add(id, "ops");
  expect(await server.hub(news).groups.count("ops")).toBe(0);
});

test("a stock client uses {Contract}_{member} in both directions", async () => {
  const { server, url } = await open({ autoStart: false });
  const stock = new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None).build();
  const said = new AsyncQueue<string>();
  stock.on("News_said", (text) => said.put(text));
  stock.on("Chat_confirm", () => true);
  await stock.start();
  onTestFinished(() => stock.stop());
  const id = await stock.invoke("News_say", "rain");
  expect(await said.take()).toBe("News: rain");
  expect(await server.hub(chat).clients.client(id).confirm()).toBe(true);
  expect((await failure(stock.invoke("say", "hi"))).message).toContain("Method does not exist");
});

test("each module that lets someone in runs its hooks in order, and one that does not refuses its calls", async () => {
  const { server, app, steps } = await open();
  expect(await failure(app.use(admin).server.say("hi"))).toMatchObject({ code: "UNAUTHORIZED" });
  expect(await server.hub(admin).connections.count()).toBe(0);
  await app.close();
  expect(await take(steps, 4)).toEqual(["Chat connected", "News connected", "Chat disconnected", "News disconnected"]);
});

test("closing one module ends only its handlers and streams, and the last closes the connection", async () => {
  const { server, app, steps } = await open();
  const said = vi.fn();
  const chatClient = app.use(chat, { handlers: { said, confirm: () => true } });
  const newsClient = app.use(news, { handlers: { said } });
  const items = chatClient.server.follow();
  await items.next();
  const seen = statuses(chatClient);
  await chatClient.close();

  expect(seen).toEqual(["connected", "closed"]);
  expect(await failure(items.next())).toMatchObject({ code: "CLOSED" });
  expect(await failure(chatClient.server.say("hi"))).toMatchObject({ code: "CLOSED" });
  expect((await take(steps, 3)).at(-1)).toBe("Chat cancelled");
  server.hub(chat).clients.all.said("unheard");
  const id = await newsClient.server.say("rain");
  expect(said.mock.calls).toEqual([["News: rain"]]);
  expect(await failure(server.hub(chat).clients.client(id).confirm())).toMatchObject({ name: "RemoteError" });

  await newsClient.close();
  expect(app.state.status).toBe("closed");
  expect(() => app.use(chat)).toThrow("Call connectModules again");
});

test("a module has one client at a time, and can be used again after it is closed", async () => {
  const { app } = await open();
  app.use(news);
  const first = app.use(chat);
  expect(() => app.use(chat)).toThrow("already in use");
  await first.close();
  const said = vi.fn();
  const second = app.use(chat, { handlers: { said } });
  await first.close();
  await second.server.say("hi");
  expect(said).toHaveBeenCalledOnce();
});

test("each open module's hook runs on every fresh connection, and a late one's at once", async () => {
  const { server, app } = await open();
  const greeted = new AsyncQueue<string>();
  const chatClient = app.use(chat, { onConnected: () => greeted.put("Chat") });
  const id = await chatClient.server.say("hi");
  app.use(news, { onConnected: () => greeted.put("News") });
  await chatClient.close();
  await server.hub(news).connections.close(id, undefined, { allowReconnect: true });
  expect(await take(greeted, 3)).toEqual(["Chat", "News", "News"]);
});

test("closing a module in the middle of its hook does not cost the others their connection", async () => {
  const { app, log } = await open();
  const following = deferred();
  const chatClient = app.use(chat, {
    async onConnected({ server }) {
      for await (const _ of server.follow()) following.resolve();
    },
  });
  const newsClient = app.use(news);
  await following.promise;
  await chatClient.close();
  await reaches(newsClient, "connected");
  expect(log.at("error")).toEqual([]);
});

test("a watcher that throws does not keep the last module from closing the connection", async () => {
  const { app, log } = await open();
  const client = app.use(chat);
  client.watch(({ status }) => status === "closed" && JSON.parse("{"));
  await client.close();
  expect(app.state.status).toBe("closed");
  expect(log.at("error")).toHaveLength(1);
});

test("a module whose options are refused leaves no handler behind", async () => {
  const { server, app } = await open();
  const said = vi.fn();
  expect(() => app.use(chat, { handlers: { said, sayed() {} } as never })).toThrow("no client member 'sayed'");
  await app.start();
  server.hub(chat).clients.all.said("unheard");
  await app.use(news).server.say("rain");
  expect(said).not.toHaveBeenCalled();
});

test("dynamic modules get untyped clients, even where one's name begins with another's", async () => {
  const { app } = await open();
  const heard = vi.fn();
  const lab = app.use(dynamic("Lab"));
  const two = app.use(dynamic("Lab_Two"));
  lab.onAny(heard);
  two.onAny(heard);
  await lab.invoke("mix", 1);
  await two.invoke("mix", 2);
  await two.close();
  await lab.invoke("mix", 3);
  expect(heard.mock.calls).toEqual([
    ["echo", "Lab", "mix", 1],
    ["echo", "Lab_Two", "mix", 2],
    ["echo", "Lab", "mix", 3],
  ]);
});

test("two modules whose wire names would clash are refused", () => {
  const one = implement(contract("A", { server: { b_c: method() } }), { b_c() {} });
  const other = implement(contract("A_b", { server: { c: method() } }), { c() {} });
  expect(() => createServer().map("/app", [one, other])).toThrow("both offer 'A_b_c'");
});
