import "@angular/compiler";
import {
  ChangeDetectionStrategy,
  Component,
  type EnvironmentProviders,
  type Provider,
  provideZonelessChangeDetection,
  runInInjectionContext,
  type Type,
} from "@angular/core";
import { createApplication } from "@angular/platform-browser";
import { Window } from "happy-dom";
import { onTestFinished, vi } from "vitest";

export type Providers = (Provider | EnvironmentProviders)[];

// One for all tests, since Angular's platform keeps the first that it sees.
const { document, Node } = new Window();
let components = 0;

/** Makes a class a component, as its decorator would. */
export function component<T>(template: string, type: Type<T>): Type<T> {
  // From Angular 22 on the default is OnPush, under which no handler's change to a plain field is rendered.
  const changeDetection = ChangeDetectionStrategy.Default;
  return Component({ selector: "app-root", template, changeDetection, host: { id: `c${components++}` } })(
    type,
  ) as Type<T>;
}

/** Starts an Angular application, until the test ends. Networking stays Node's. */
export async function startApplication(...providers: Providers) {
  document.body.innerHTML = "<app-root></app-root>";
  vi.stubGlobal("document", document).stubGlobal("Node", Node);
  // Angular 20 has to be told.
  const zoneless = "Zone" in globalThis ? [] : [provideZonelessChangeDetection()];
  const app = await createApplication({ providers: [...zoneless, ...providers] });
  onTestFinished(() => {
    if (!app.destroyed) app.destroy();
  });
  return {
    app,
    text: () => document.body.textContent,
    within: <T>(run: () => T): T => runInInjectionContext(app.injector, run),
  };
}
