import type { Frame } from "playwright-core";
import { beforeAll, describe, expect, test } from "vitest";
import { bundle } from "../../support/browser.js";
import { TRANSPORTS } from "./driver.js";
import { chromium, useJQueryPages } from "./jquery-driver.js";
import { LONG_CLOSE_TIMEOUT, startSite } from "./site.js";

// Runs in the page. `follow` wraps the room, joins the lobby on each connection, and notes all that happens.
const SCRIPT = `
  import { wrap } from "hubwire/jquery";
  import { clock, room } from "./test/interop/classic/contracts.js";
  const logger = { debug() {}, warn() {}, error: (details, message) => reportError(new Error(message)) };
  const seen = { said: [], states: [], greetings: 0 };
  const failure = (promise) =>
    promise.then(() => "It passed.", ({ name, code, message, data }) => ({ name, code, message, data }));
  function follow(connection, options) {
    const hub = wrap(room, connection, {
      logger,
      retry: () => 20,
      handlers: { said: (text) => seen.said.push(text) },
      onConnected: ({ server }) => (seen.greetings++, server.join("lobby")),
      ...options,
    });
    hub.watch(({ status, resuming }) => {
      const name = resuming ? "resuming" : status;
      if (seen.states.at(-1) !== name) seen.states.push(name);
    });
    return Object.assign(window, { connection, hub }).hub;
  }
  async function collect(items, all = []) {
    for await (const item of items) all.push(item);
    return all;
  }
  Object.assign(window, { wrap, room, clock, seen, failure, follow, collect });`;

const BINDINGS = `
  import "@angular/compiler";
  import { createApplication } from "@angular/platform-browser";
  import { createEffect, provideEffects } from "@ngrx/effects";
  import { provideStore, Store } from "@ngrx/store";
  import { injectHub } from "hubwire/angular";
  import { wrap } from "hubwire/jquery";
  import { eventsToActions, hubActions, provideStoreHub, selectHubs } from "hubwire/ngrx";
  import { observe } from "hubwire/rxjs";
  import { firstValueFrom, toArray } from "rxjs";
  import { clock, room } from "./test/interop/classic/contracts.js";

  const connection = $.hubConnection();
  const onConnected = ({ server }) => server.join("lobby");
  const hear = createEffect(() => eventsToActions(room, { said: (text) => ({ type: "said", text }) }), { functional: true });
  const said = (texts = [], action) => (action.type === "said" ? [...texts, action.text] : texts);
  const runtimeChecks = { strictActionSerializability: true, strictStateSerializability: true };
  window.ready = createApplication({
    providers: [
      provideStore({ said }, { runtimeChecks }),
      provideStoreHub(room, () => wrap(room, connection, { onConnected, retry: () => 20 })),
      provideStoreHub(clock, () => wrap(clock, connection)),
      provideEffects({ hear }),
    ],
  }).then(({ injector }) => {
    const store = injector.get(Store);
    Object.assign(window, {
      connection,
      firstValueFrom,
      toArray,
      dispatch: (type, ...names) => names.forEach((name) => store.dispatch(hubActions[type]({ name }))),
      statuses: () => store.selectSignal(selectHubs)().map((hub) => hub.status),
      said: store.selectSignal((state) => state.said),
      observed: () => observe(room, injector.runInContext(() => injectHub(room))),
    });
  });`;

describe.skipIf(!chromium)("a typed client on the jQuery client", () => {
  const openPage = useJQueryPages();
  let script: string;
  beforeAll(async () => {
    script = (await bundle(SCRIPT)).code;
  });

  async function start(options?: Parameters<typeof startSite>[0], code = script) {
    const site = await startSite(options);
    const { page, uncaught } = await openPage(site.origin);
    await page.evaluate(`(() => { "use strict"; ${code} })()`);
    return { site, page, uncaught, ...scripting(page) };
  }

  const scripting = (page: Frame) => ({
    run: (code: string) => page.evaluate<any>(`(async () => { ${code} })()`),
    poll: (expression: string) => expect.poll(() => page.evaluate<any>(expression)),
  });

  describe.each(TRANSPORTS)("over %s", (transport) => {
    const follow = `follow($.hubConnection(), { start: { transport: "${transport}" } })`;

    test("it calls, streams, hears and fails as the contract says", async () => {
      const { run, poll, uncaught } = await start();
      const outcome = await run(`
        const { server } = ${follow};
        const early = server.add(1, 2);
        await hub.start();
        await server.say("lobby", "Hello");
        connection.createHubProxy("Room").state.name = "Ada";
        const stumbled = [];
        return {
          state: hub.state,
          id: connection.id,
          values: [await early, await server.nothing(), await server.visit(), await collect(server.count(3))],
          refused: await failure(server.refuse()),
          crashed: await failure(server.crash()),
          stumbled: [await failure(collect(server.stumble(), stumbled)), stumbled],
          impossible: [await failure(server.sum([1])), await failure(collect(server.history()))],
        };`);
      expect(outcome).toMatchObject({
        state: {
          status: "connected",
          connectionId: outcome.id,
          transport: expect.stringMatching(RegExp(transport, "i")),
        },
        values: [3, null, "Hello, Ada", [0, 1, 2]],
        refused: { name: "RemoteError", code: "HUB_ERROR", message: "The room is full.", data: { seats: 4 } },
        crashed: { name: "RemoteError", code: "REMOTE_ERROR" },
        stumbled: [{ message: "Out of numbers." }, [1]],
        impossible: [
          { code: "NOT_IMPLEMENTED", message: expect.stringContaining("cannot upload to 'sum'") },
          { code: "NOT_IMPLEMENTED", message: expect.stringContaining("cannot follow 'history'") },
        ],
      });
      await poll("seen").toEqual({ said: ["Hello"], states: ["stopped", "connecting", "connected"], greetings: 1 });
      expect(uncaught).toEqual([]);
    });

    test("it resumes while the jQuery client does, and starts again when that gives up", async () => {
      const { site, run, poll, uncaught } = await start();
      const id = await run(`await ${follow}.start(); return connection.id`);
      site.proxy.refuse(true);
      site.proxy.cut();
      await poll("hub.state").toMatchObject({ status: "reconnecting", resuming: true });
      site.room.clients.group("lobby").said("meanwhile");
      site.proxy.refuse(false);
      await poll("[hub.state.connectionId, seen.said, seen.greetings]").toEqual([id, ["meanwhile"], 1]);

      await run("connection.disconnectTimeout = 1; window.cutOff = failure(hub.server.slow('lost'))");
      await site.slowCalls.take();
      site.proxy.refuse(true);
      site.proxy.cut();
      expect(await run("return cutOff")).toMatchObject({ code: "CONNECTION_LOST" });
      await poll("hub.state.error?.message").toMatch(/negotiat/);
      await run(`window.waiting = hub.server.say("lobby", "again")`);
      site.proxy.refuse(false);
      await poll("[seen.said, seen.greetings]").toEqual([["meanwhile", "again"], 2]);
      expect(await run("return [connection.id, connection.transport.name, seen.states.slice(-3)]")).toEqual([
        site.arrivals[1],
        transport,
        ["resuming", "reconnecting", "connected"],
      ]);
      expect(uncaught).toEqual([]);
    });

    test("a kick is final, unless the server lets the client come back", async () => {
      const { site, run, poll } = await start(LONG_CLOSE_TIMEOUT);
      await run(`await ${follow}.start()`);
      await site.room.connections.close(site.arrivals[0], "Moving.", { allowReconnect: true });
      await poll("[hub.state.status, seen.greetings]").toEqual(["connected", 2]);
      await site.room.connections.close(site.arrivals[1], "Banned.");
      await poll("[hub.state.status, hub.state.error?.code, hub.state.error?.message]").toEqual([
        "closed",
        "CLOSED_BY_SERVER",
        expect.stringContaining("Banned."),
      ]);
    });
  });

  test("contracts share $.connection.hub with the page's own code, and the last to stop ends it", async () => {
    const { site, page, run, poll, uncaught } = await start();
    await page.addScriptTag({ url: "/signalr/hubs" });
    await run(`
      window.legacy = [];
      $.connection.room.client.said = (text) => legacy.push(text);
      follow($.connection.hub);
      window.ticks = [];
      window.other = wrap(clock, connection, { handlers: { tick: (n) => ticks.push(n) } });
      await connection.start();
      await hub.server.say("lobby", "both");`);
    await poll("[legacy, seen.said]").toEqual([["both"], ["both"]]);

    await run("await hub.stop()");
    site.room.clients.all.said("only the page");
    site.clock.clients.all.tick(1);
    await poll("[ticks, legacy.length, seen.said]").toEqual([[1], 2, ["both"]]);
    expect(await run("return [hub.state.status, await other.server.id()]")).toEqual(["stopped", site.arrivals[0]]);
    await run("await other.close()");
    expect(await site.departures.take()).toEqual({ id: site.arrivals[0], reason: "closed" });

    await run("await hub.start(); connection.stop()");
    expect(await run("return [hub.state.status, (await failure(hub.server.add(1, 2))).code]")).toEqual([
      "closed",
      "CONNECTION_LOST",
    ]);
    expect(await run("await connection.start(); return [await hub.server.add(1, 2), other.state.status]")).toEqual([
      3,
      "closed",
    ]);
    expect(uncaught).toEqual([]);
  });

  test("it waits for a server that is not there yet, until it is stopped, refused or out of retries", async () => {
    const { site, run, poll } = await start({ authorize: "signedIn" });
    site.proxy.refuse(true);
    site.proxy.cut();
    const tried = await run(`
      const attempts = [];
      const retry = ({ attempt }) => (attempts.push(attempt) < 3 ? 0 : null);
      return [(await failure(follow($.hubConnection(), { retry }).start())).code, attempts];`);
    expect(tried).toEqual(["CONNECT_FAILED", [0, 1, 2]]);

    await run("window.starting = failure(follow($.hubConnection()).start())");
    await poll("[hub.state.status, hub.state.error?.code]").toEqual(["connecting", "CONNECT_FAILED"]);
    expect(await run("await hub.stop(); return [(await starting).code, connection.state]")).toEqual(["CLOSED", 4]);

    await run("window.starting = failure(hub.start())");
    site.proxy.refuse(false);
    expect(await run("return [(await starting).code, hub.state.status]")).toEqual(["UNAUTHORIZED", "closed"]);
    expect(await run(`connection.qs = { user: "ada" }; await hub.start(); return hub.server.whoAmI()`)).toBe("ada");
  });

  test("it follows a restart, to a server that never knew its connection", async () => {
    const { site, run, poll } = await start();
    const [second, third] = await Promise.all([startSite(), startSite()]);
    await run("await follow($.hubConnection()).start()");
    site.proxy.redirect(second.port);
    site.proxy.cut();
    await poll("[hub.state.status, seen.greetings]").toEqual(["connected", 2]);

    site.proxy.redirect(third.port);
    await second.server.close();
    // The page's kept-alive sockets still lead to the second.
    site.proxy.cut();
    await poll("[hub.state.status, seen.greetings]").toEqual(["connected", 3]);
    expect([await second.room.groups.count("lobby"), await third.room.groups.count("lobby")]).toEqual([0, 1]);
  });

  test("mistakes are named", async () => {
    const { run } = await start();
    const messages = await run(`
      const running = $.hubConnection();
      await wrap(clock, running).start();
      const modern = $.hubConnection("/room", { useDefaultPath: false });
      const mistakes = [
        () => wrap(room, $.connection("/raw")),
        () => wrap(room, $.hubConnection(), { transport: "webSockets" }),
        () => wrap(room, $.hubConnection(), { start: true }),
        () => wrap(room, $.hubConnection(), { retry: 5 }),
        () => wrap(room, $.hubConnection(), { start: { transport: "WebSockets" } }).start(),
        () => wrap(room, running),
        () => follow(modern, { retry: [] }).start(),
        () => wrap({ ...room, name: "RoomHub" }, $.hubConnection(), { retry: [] }).start(),
      ];
      return Promise.all(mistakes.map(async (make) => (await failure((async () => make())())).message));`);
    expect(messages).toEqual(
      [
        /needs a hub connection/,
        /no option 'transport'.*start, retry/,
        /start must be/,
        /retry must be/,
        /Invalid transport/,
        /started without the Room hub/,
        /answered 405. Check that the URL is a classic endpoint/,
        /answered 400. There is no hub named 'roomhub'/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test("NgRx runs two hubs on one connection through an outage, and RxJS reads a stream", async () => {
    const { site, run, poll, uncaught } = await start({}, (await bundle(BINDINGS)).code);
    await run(`await ready; dispatch("create", "Room", "Clock"); dispatch("start", "Room", "Clock")`);
    await poll("statuses()").toEqual(["connected", "connected"]);
    site.room.clients.group("lobby").said("first");
    await poll("said()").toEqual(["first"]);

    await run("connection.disconnectTimeout = 1");
    site.proxy.refuse(true);
    site.proxy.cut();
    await poll("[connection.id, statuses()]").toEqual([undefined, ["reconnecting", "reconnecting"]]);
    site.proxy.refuse(false);
    await poll("statuses()").toEqual(["connected", "connected"]);
    const observed = await run(`
      const { on, server } = observed();
      const next = firstValueFrom(on.said);
      await firstValueFrom(server.say("lobby", "second"));
      return [await next, await firstValueFrom(server.count(3).pipe(toArray())), said()];`);
    expect(observed).toEqual([["second"], [0, 1, 2], ["first", "second"]]);

    await run(`dispatch("stop", "Room", "Clock")`);
    await poll("[statuses(), connection.state]").toEqual([["stopped", "stopped"], 4]);
    expect(uncaught).toEqual([]);
  });
});
