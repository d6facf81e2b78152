import "@angular/compiler";
import { createEnvironmentInjector, InjectionToken, inject, runInInjectionContext, signal } from "@angular/core";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { contract, inboxContract, subscription } from "hubwire";
import { hubEvent, hubState, hubStream, injectHub, onHub, provideHub } from "hubwire/angular";
import { connect } from "hubwire/client";
import { createServer, implement } from "hubwire/server";
import { wrap } from "hubwire/stock";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { reference } from "../../../test/fixtures/reference-hub/contract.js";
import { referenceServer } from "../../../test/fixtures/reference-hub/hub.js";
import { component, startApplication } from "../../../test/support/angular.js";
import { dotnet, startAspNetCore } from "../../../test/support/dotnet.js";
import { startProxy } from "../../../test/support/proxy.js";
import { open, recordingLogger, serve } from "../../../test/support/serve.js";

const list = <T>() => ({ initial: [] as T[], reduce: (all: T[], item: T) => [...all, item] });

async function startHubwire() {
  const server = referenceServer();
  return { url: `${(await server.listen()).url}/hub`, stop: () => server.close() };
}

for (const [name, start, skip] of [
  ["Hubwire", startHubwire, false],
  ["ASP.NET Core", startAspNetCore, !dotnet],
] as const) {
  describe.skipIf(skip)(`without zone.js, against ${name}`, () => {
    let url: string;
    let stop: () => Promise<void>;
    beforeAll(async () => {
      ({ url, stop } = await start());
    }, 180_000);
    afterAll(() => stop());

    test.each(["connect", "wrap"])("a template follows the state, events and a stream of %s", async (kind) => {
      const stock = () =>
        wrap(reference, new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None).build());
      const { app, text } = await startApplication(
        kind === "wrap" ? provideHub(reference, stock) : provideHub(reference, url),
      );
      class Page {
        hub = injectHub(reference);
        state = hubState(this.hub);
        newest = hubEvent(this.hub.on.message);
        all = hubEvent(this.hub.on.message, list<string>());
        count = hubStream(() => this.hub.server.count(3), list<number>());
      }
      const template = "{{state().status}}|{{newest()}}|{{all()}}|{{count.value()}}|{{count.status()}}";
      const { hub } = app.bootstrap(component(template, Page)).instance;
      await hub.start();
      await expect.poll(text).toBe("connected|||0,1,2|done");
      await hub.server.announce("a");
      await hub.server.announce("b");
      await expect.poll(text).toBe("connected|b|a,b|0,1,2|done");
      expect("Zone" in globalThis).toBe(false);
    });

    test("a component takes its handlers and streams with it, and the application its connection", async () => {
      const { app, text, within } = await startApplication(provideHub(reference, url));
      class Page {
        hub = injectHub(reference);
        state = hubState(this.hub);
        message = hubEvent(this.hub.on.message);
        idle = hubStream(() => this.hub.server.idle("generator", "component"));
        constructor() {
          onHub(this.hub.on.question, (question) => `${question}!`);
        }
      }
      const page = app.bootstrap(component("{{idle.status()}}", Page));
      const { hub, state, message } = page.instance;
      await expect.poll(text).toBe("live");
      expect(await hub.server.ask("Well")).toContain("Well!");

      page.destroy();
      expect(await hub.server.wait("component")).toBe("released");
      const survivor = within(() => hubEvent(hub.on.message));
      await hub.server.announce("late");
      await expect.poll(survivor).toBe("late");
      expect(message()).toBeUndefined();

      app.destroy();
      expect([hub.state.status, state().status]).toEqual(["closed", "connected"]);
    });

    test("a changed signal cancels the stream on the server and opens the next", async () => {
      const { within } = await startApplication(provideHub(reference, url));
      const hub = within(() => injectHub(reference));
      const key = signal("first");
      const idle = within(() => hubStream(() => (key() ? hub.server.idle("generator", key()) : undefined), list()));
      await expect.poll(idle.status).toBe("live");
      key.set("second");
      expect(await hub.server.wait("first")).toBe("released");
      await expect.poll(idle.value).toEqual([0]);
      key.set("");
      expect(await hub.server.wait("second")).toBe("released");
      expect([idle.status(), idle.value(), idle.error()]).toEqual(["idle", [], undefined]);
    });

    test("a failed stream keeps its items and gives its error, until it is opened again", async () => {
      const { within } = await startApplication(provideHub(reference, url));
      const hub = within(() => injectHub(reference));
      const member = signal<"count" | "countThenFail">("countThenFail");
      const numbers = within(() => hubStream(() => hub.server[member()](2)));
      await expect.poll(numbers.status).toBe("error");
      expect([numbers.value(), numbers.error()?.name]).toEqual([1, "RemoteError"]);
      member.set("count");
      await expect.poll(numbers.status).toBe("done");
      expect(numbers.error()).toBeUndefined();
    });
  });
}

test("a subscription follows its signal, and misses and repeats nothing across a reconnect", async () => {
  const rooms = contract("Rooms", { server: { history: subscription({ args: [z.string()], yields: z.string() }) } });
  const topic = (name: string) => server.topic(name, { schema: z.string(), retain: { count: 10 } });
  const hub = implement(rooms, { history: (_call, name): ReturnType<typeof topic> => topic(name) });
  const server = createServer().map("/hub", hub);
  onTestFinished(() => server.close());
  const proxy = await startProxy((await server.listen()).port);
  const options = { retry: () => 10, statefulReconnect: false, logger: recordingLogger() };
  const { within } = await startApplication(provideHub(rooms, `http://127.0.0.1:${proxy.port}/hub`, options));
  const client = within(() => injectHub(rooms));
  const room = signal("a");
  const history = within(() => hubStream(() => client.server.history(room()), list<string>()));
  await expect.poll(history.status).toBe("live");
  await topic("a").publish("a1");
  await topic("b").publish("b1");
  await expect.poll(history.value).toEqual(["a1"]);
  proxy.cut();
  await topic("a").publish("a2");
  await expect.poll(history.value).toEqual(["a1", "a2"]);
  room.set("b");
  await expect.poll(history.value).toEqual(["b1"]);
});

test("an inbox's count and notifications are signals, with a token from a service", async () => {
  const alerts = inboxContract("Alerts", z.string());
  const server = createServer({ authenticate: ({ token }) => (token ? { id: token } : undefined) });
  const inbox = server.inbox(alerts);
  onTestFinished(() => server.close());
  const url = `${(await server.map("/hub", inbox.hub).listen()).url}/hub`;
  const TOKEN = new InjectionToken("token", { factory: () => "ann" });
  const { within } = await startApplication(
    provideHub(alerts, () => {
      const token = inject(TOKEN);
      return connect(alerts, url, { accessToken: () => token });
    }),
  );
  const hub = within(() => injectHub(alerts));
  const unread = within(() => hubStream(() => hub.server.unread()));
  const newest = within(() => hubStream(() => hub.server.notifications()));
  await inbox.send("ann", "Shipped");
  await expect.poll(() => [unread.value(), newest.value()?.value]).toEqual([1, "Shipped"]);
  await open(alerts, url, { accessToken: () => "ann" }).server.markAllRead();
  await expect.poll(unread.value).toBe(0);
});

test("a route's hub is shared within it, closed with it, and unknown outside it", async () => {
  const empty = contract("Empty", {});
  const { url } = await serve(implement(empty, {}));
  const { app, within } = await startApplication();
  const route = createEnvironmentInjector([provideHub(empty, url)], app.injector);
  const [hub, again] = runInInjectionContext(route, () => [injectHub(empty), injectHub(empty)]);
  expect(again).toBe(hub);
  await hub.start();
  expect(() => within(() => injectHub(empty))).toThrow("The Empty hub is not provided. Add provideHub");
  route.destroy();
  expect(hub.state.status).toBe("closed");
});
