import "zone.js/node";
import "@angular/compiler";
import { NgZone, provideZoneChangeDetection } from "@angular/core";
import { Actions } from "@ngrx/effects";
import { provideStore, Store } from "@ngrx/store";
import { contract, subscription, typed } from "hubwire";
import { hubStream, injectHub, onHub, provideHub } from "hubwire/angular";
import { hubActions, provideStoreHub, selectAllConnected, subscriptionToActions } from "hubwire/ngrx";
import { implement } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test } from "vitest";
import { reference } from "../../../test/fixtures/reference-hub/contract.js";
import { referenceServer } from "../../../test/fixtures/reference-hub/hub.js";
import { component, startApplication } from "../../../test/support/angular.js";
import { serve } from "../../../test/support/serve.js";

async function serveReference() {
  const server = referenceServer();
  onTestFinished(() => server.close());
  return `${(await server.listen()).url}/hub`;
}

test("a connected application is stable, and a handler that sets a plain field is rendered", async () => {
  const { app, text } = await startApplication(
    provideZoneChangeDetection(),
    provideHub(reference, await serveReference()),
  );
  const zone = app.injector.get(NgZone);
  class Page {
    hub = injectHub(reference);
    idle = hubStream(() => this.hub.server.idle("generator", "zone"));
    plain = "";
    constructor() {
      onHub(this.hub.on.message, (message) => (this.plain = message));
    }
  }
  const { hub } = zone.run(() => app.bootstrap(component("{{idle.status()}}|{{plain}}", Page))).instance;
  await expect.poll(text).toBe("live|");
  await zone.run(() => hub.server.announce("hi"));
  await expect.poll(text).toBe("live|hi");
  await app.whenStable();
  expect(zone.hasPendingMacrotasks).toBe(false);
});

test("a call that waits for a connection leaves the application stable", async () => {
  const hubs = provideHub(reference, await serveReference(), { autoStart: false });
  const { app, within } = await startApplication(provideZoneChangeDetection(), hubs);
  const zone = app.injector.get(NgZone);
  const hub = within(() => injectHub(reference));
  const echo = zone.run(() => hub.server.echo("hi"));
  expect(zone.hasPendingMacrotasks).toBe(false);
  await zone.run(() => hub.start());
  expect([await echo, zone.hasPendingMacrotasks]).toEqual(["hi", false]);
});

test("a hub that an action starts leaves it stable, and reports inside the zone", async () => {
  const { app } = await startApplication(
    provideZoneChangeDetection(),
    provideStore({}, { runtimeChecks: { strictActionWithinNgZone: true } }),
    provideStoreHub(reference, await serveReference()),
  );
  const zone = app.injector.get(NgZone);
  const store = app.injector.get(Store);
  const inZone = new Set<boolean>();
  app.injector.get(Actions).subscribe(() => inZone.add(NgZone.isInAngularZone()));
  zone.run(() => {
    store.dispatch(hubActions.create({ name: reference.name }));
    store.dispatch(hubActions.start({ name: reference.name }));
  });
  await expect.poll(store.selectSignal(selectAllConnected)).toBe(true);
  await app.whenStable();
  expect([zone.hasPendingMacrotasks, ...inZone]).toEqual([false, true]);
});

test("a subscription's actions are made inside the zone", async () => {
  const news = contract("News", { server: { posts: subscription({ yields: typed() }) } });
  const { server, url } = await serve(implement(news, { posts: (): any => server.topic("posts") }));
  await server.topic("posts").publish(1);
  const { within } = await startApplication(provideZoneChangeDetection(), provideHub(news, url));
  const action = () => ({ type: "action" });
  const posts = within(() => subscriptionToActions(news, "posts", { value: action, status: action }));
  const inZone: boolean[] = [];
  const subscriber = posts().subscribe(() => inZone.push(NgZone.isInAngularZone()));
  await expect.poll(() => inZone).toEqual([true, true]);
  subscriber.unsubscribe();
});

test("a listener for missed events runs inside the zone", async () => {
  const quiet = contract("Quiet", {});
  const { server, url } = await serve(implement(quiet, {}));
  const { within } = await startApplication(provideZoneChangeDetection(), provideHub(quiet, url));
  const hub = within(() => injectHub(quiet));
  const inZone: boolean[] = [];
  within(() => onHub(hub.onMissedEvents, () => inZone.push(NgZone.isInAngularZone())));
  await hub.start();
  testHub(quiet, server).missEvents();
  await expect.poll(() => inZone).toEqual([true]);
});
