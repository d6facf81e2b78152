import "@angular/compiler";
import { createEnvironmentInjector, ErrorHandler } from "@angular/core";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { Actions, createEffect, provideEffects } from "@ngrx/effects";
import { type Action, provideStore, Store } from "@ngrx/store";
import { hubState, injectHub } from "hubwire/angular";
import { eventsToActions, hubActions, provideStoreHub, selectAllConnected, selectHub, selectHubs } from "hubwire/ngrx";
import { wrap } from "hubwire/stock";
import { expect, onTestFinished, test } from "vitest";
import { reference } from "../../../test/fixtures/reference-hub/contract.js";
import { referenceServer } from "../../../test/fixtures/reference-hub/hub.js";
import { type Providers, startApplication } from "../../../test/support/angular.js";
import { dotnet, startAspNetCore } from "../../../test/support/dotnet.js";
import { startProxy } from "../../../test/support/proxy.js";
import { recordingLogger } from "../../../test/support/serve.js";

const { create, start, stop } = hubActions;
const { name } = reference;
const other = { ...reference, name: "Other" };
const options = { retry: () => 10, statefulReconnect: false, logger: recordingLogger() };
// The sixth check needs zone.js, and is on in the test of that.
const runtimeChecks = {
  strictActionImmutability: true,
  strictActionSerializability: true,
  strictActionTypeUniqueness: true,
  strictStateImmutability: true,
  strictStateSerializability: true,
};

function message(text: string) {
  if (text === "throw") throw new Error("A mistake in the mapping.");
  return text === "skip" ? undefined : { type: "heard", text };
}
const hear = () =>
  provideEffects({ hear: createEffect(() => eventsToActions(reference, { message }), { functional: true }) });

async function startStore(...providers: Providers) {
  const faults: unknown[] = [];
  const handler = { provide: ErrorHandler, useValue: { handleError: (error: unknown) => faults.push(error) } };
  const application = await startApplication(handler, provideStore({}, { runtimeChecks }), ...providers);
  onTestFinished(() => expect(faults).toEqual([]));
  const store = application.app.injector.get(Store);
  const seen: (Action & Record<string, unknown>)[] = [];
  application.app.injector.get(Actions).subscribe((action) => seen.push(action));
  const entry = store.selectSignal(selectHub(name));
  return {
    ...application,
    entry,
    status: () => entry()?.status,
    hubs: store.selectSignal(selectHubs),
    allConnected: store.selectSignal(selectAllConnected),
    seen: (type: string) => seen.filter((action) => action.type === type),
    dispatch: (...actions: Action[]) => actions.map((action) => store.dispatch(action)),
  };
}

async function startHubwire() {
  const server = referenceServer();
  return { url: `${(await server.listen()).url}/hub`, stop: () => server.close() };
}

async function behindProxy(begin = startHubwire) {
  const server = await begin();
  onTestFinished(() => server.stop());
  const proxy = await startProxy(Number(new URL(server.url).port));
  return { proxy, url: `http://127.0.0.1:${proxy.port}/hub` };
}

for (const [server, begin, skip] of [
  ["Hubwire", startHubwire, false],
  ["ASP.NET Core", startAspNetCore, !dotnet],
] as const) {
  const title = `a hub takes all five statuses against ${server}, and each event is one action`;
  test.skipIf(skip)(title, { timeout: 180_000 }, async () => {
    const { url, proxy } = await behindProxy(begin);
    const { dispatch, entry, status, seen, within } = await startStore(
      provideStoreHub(reference, url, options),
      hear(),
    );
    const hub = within(() => injectHub(reference));
    const state = within(() => hubState(hub));
    const announce = async (text: string) => {
      await expect.poll(status).toBe("connected");
      await hub.server.announce(text);
      await expect.poll(() => seen("heard").at(-1)?.text).toBe(text);
    };
    expect(entry()).toBeUndefined();
    dispatch(create({ name }), create({ name }));
    expect(entry()).toEqual({ name, status: "stopped", connectionId: null, error: null });
    dispatch(start({ name }), start({ name }));
    expect(status()).toBe("connecting");
    await announce("first");
    expect(state()).toMatchObject({ status: "connected", connectionId: entry()?.connectionId });

    dispatch(create({ name }));
    expect(status()).toBe("connected");
    proxy.refuse(true);
    proxy.cut();
    await expect.poll(status).toBe("reconnecting");
    expect(seen(hubActions.error.type)[0]).toMatchObject({ name, error: { code: "CONNECTION_LOST" } });
    proxy.refuse(false);
    await announce("reconnected");
    expect(entry()?.error).toBeNull();

    dispatch(stop({ name }));
    expect(entry()).toEqual({ name, status: "stopped", connectionId: null, error: null });
    dispatch(start({ name }));
    await hub.server.announce("skip");
    await hub.server.announce("throw");
    await announce("restarted");
    expect(seen("heard").map(({ text }) => text)).toEqual(["first", "reconnected", "restarted"]);
    expect(seen(hubActions.connected.type)).toHaveLength(3);
  });
}

test("all are connected only when there are hubs and each is, a wrapped stock connection among them", async () => {
  const { url } = await behindProxy();
  const stock = () => wrap(other, new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None).build());
  const { dispatch, hubs, status, allConnected } = await startStore(
    provideStoreHub(reference, url),
    provideStoreHub(other, stock),
  );
  expect([hubs(), allConnected()]).toEqual([[], false]);
  dispatch(create({ name }), create({ name: "Other" }), start({ name }));
  await expect.poll(status).toBe("connected");
  expect([hubs().map((hub) => hub.status), allConnected()]).toEqual([["connected", "stopped"], false]);
  dispatch(start({ name: "Other" }));
  await expect.poll(allConnected).toBe(true);
  dispatch(stop({ name: "Other" }));
  expect([hubs().map((hub) => hub.status), allConnected()]).toEqual([["connected", "stopped"], false]);
});

test("a hub that gives up is closed with its error, and can be started again", async () => {
  const { url, proxy } = await behindProxy();
  const { dispatch, entry, status, seen } = await startStore(
    provideStoreHub(reference, url, { ...options, retry: [] }),
  );
  proxy.refuse(true);
  dispatch(create({ name }), start({ name }));
  await expect.poll(entry).toMatchObject({ status: "closed", error: { code: "CONNECT_FAILED" } });
  expect(seen(hubActions.error.type)).toHaveLength(1);
  proxy.refuse(false);
  dispatch(start({ name }));
  await expect.poll(status).toBe("connected");
});

test("unknown hubs and a client that cannot be made are reported, and the others carry on", async () => {
  const { url } = await behindProxy();
  const { dispatch, hubs, status, seen } = await startStore(
    provideStoreHub(reference, url),
    provideStoreHub(other, () => {
      throw new Error("No session.");
    }),
  );
  dispatch(create({ name: "constructor" }), stop({ name: "Nowhere" }), start({ name }));
  expect(seen(hubActions.notFound.type).map((action) => action.message)).toEqual([
    expect.stringContaining("'constructor' is not provided"),
    expect.stringContaining("'Nowhere' is not provided"),
    expect.stringContaining("'Reference' has not been created"),
  ]);
  expect(hubs()).toEqual([]);
  dispatch(create({ name: "Other" }), create({ name }), start({ name }));
  expect(hubs()[0]).toMatchObject({ status: "stopped", error: { code: "HUB_ERROR", message: "No session." } });
  await expect.poll(status).toBe("connected");
});

test("a route's hub leaves the state with its route, and works when the route comes back", async () => {
  const { url } = await behindProxy();
  const { app, dispatch, hubs, allConnected, seen } = await startStore();
  for (const visit of [1, 2]) {
    const route = createEnvironmentInjector([provideStoreHub(reference, url)], app.injector);
    dispatch(create({ name }), start({ name }));
    await expect.poll(allConnected).toBe(true);
    expect(seen(hubActions.connected.type)).toHaveLength(visit);
    route.destroy();
    expect(hubs()).toEqual([]);
  }
});

test("two hubs of one name, and a mapping of what is no event, are refused", async () => {
  const { url } = await behindProxy();
  const { app, within } = await startStore(provideStoreHub(reference, url));
  expect(() => createEnvironmentInjector([provideStoreHub(reference, url)], app.injector)).toThrow("Two hubs");
  expect(() => within(() => eventsToActions(reference, { question: message } as never))).toThrow("no event 'question'");
});

test("a hub whose autoStart is undefined waits for the start action", async () => {
  const { url } = await behindProxy();
  const { dispatch, status } = await startStore(provideStoreHub(reference, url, { autoStart: undefined }));
  dispatch(create({ name }));
  expect(status()).toBe("stopped");
});
