import "@angular/compiler";
import { inject, provideZonelessChangeDetection, resource } from "@angular/core";
import { bootstrapApplication } from "@angular/platform-browser";
import { provideServerRendering, renderApplication } from "@angular/platform-server";
import { provideStore, Store } from "@ngrx/store";
import { hubEvent, hubState, hubStream, injectHub, provideHub } from "hubwire/angular";
import { connect } from "hubwire/client";
import { hubActions, provideStoreHub, selectHub } from "hubwire/ngrx";
import { expect, onTestFinished, test, vi } from "vitest";
import { reference } from "../../../test/fixtures/reference-hub/contract.js";
import { referenceServer } from "../../../test/fixtures/reference-hub/hub.js";
import { component } from "../../../test/support/angular.js";
import { startProxy } from "../../../test/support/proxy.js";

test("a server render finishes without connecting, even if it starts a hub and awaits a call", async () => {
  const server = referenceServer();
  onTestFinished(() => server.close());
  const proxy = await startProxy((await server.listen()).port);
  const url = `http://127.0.0.1:${proxy.port}/hub`;
  const owned = { ...reference, name: "Owned" };
  const makeClient = vi.fn(() => connect(owned, url));
  class Page {
    hub = injectHub(reference);
    state = hubState(this.hub);
    message = hubEvent(this.hub.on.message);
    count = hubStream(() => this.hub.server.count(3));
    echo = resource({
      loader: () => this.hub.start().then(() => this.hub.server.echo("hi").catch((error) => error.code)),
    });
    store = inject(Store);
    entry = this.store.selectSignal(selectHub("Owned"));
    constructor() {
      this.store.dispatch(hubActions.create({ name: "Owned" }));
      this.store.dispatch(hubActions.start({ name: "Owned" }));
    }
  }
  const page = component(
    "{{state().status}}|{{message()}}|{{count.status()}}|{{echo.value()}}|{{entry().status}}",
    Page,
  );
  const providers = [
    provideZonelessChangeDetection(),
    provideServerRendering(),
    provideHub(reference, url),
    provideStore(),
    provideStoreHub(owned, makeClient),
  ];
  const html = await renderApplication((context) => bootstrapApplication(page, { providers }, context), {
    document: "<app-root></app-root>",
  });
  expect(html).toContain("stopped||loading|CLOSED|stopped");
  expect(makeClient).not.toHaveBeenCalled();
  // A connection begun by the render would be accepted before this one is answered.
  await fetch(url);
  expect(proxy.accepted).toBe(1);
});
