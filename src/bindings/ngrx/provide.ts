import type { EnvironmentProviders } from "@angular/core";
// A namespace import: a named one that an older version lacks would fail before the version check can explain it.
import * as angular from "@angular/core";
import { provideEffects } from "@ngrx/effects";
import { provideState } from "@ngrx/store";
import { Subject } from "rxjs";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { type ClientSource, checkAngular, injectHub, provideHub } from "../angular/provide.js";
import { HUBS, runHubs } from "./effects.js";
import { FEATURE, reducer } from "./state.js";

// One shared object, since NgRx runs an object's effects only once, however many hubs provide it.
const effects = { runHubs };

/**
 * As `provideHub`, for a hub that actions create, start and stop. It goes after `provideStore`, before your effects.
 *
 * @example
 * const providers = [provideStore(), provideStoreHub(chat, "/chat")];
 */
export function provideStoreHub<C extends Contract>(
  contract: C,
  ...[from, options]: NoInfer<ClientSource<C>>
): EnvironmentProviders {
  checkAngular("hubwire/ngrx");
  return angular.makeEnvironmentProviders([
    typeof from === "function"
      ? provideHub(contract, from)
      : provideHub(contract, from, { ...options, autoStart: options?.autoStart ?? false }),
    angular.provideEnvironmentInitializer(() => register(contract)),
    provideState(FEATURE, reducer),
    provideEffects(effects),
  ]);
}

function register(contract: Contract): void {
  const { name } = contract;
  const hubs = angular.inject(HUBS);
  if (hubs.has(name)) {
    const fix = 'Give one another name: { ...contract, name: "Other" }.';
    throw localError("INVALID_CONTRACT", `Two hubs in the store are called '${name}'. ${fix}`);
  }
  const injector = angular.inject(angular.EnvironmentInjector);
  const destroyed = new Subject<void>();
  hubs.set(name, { destroyed, make: () => angular.runInInjectionContext(injector, () => injectHub(contract)) });
  angular.inject(angular.DestroyRef).onDestroy(() => {
    hubs.delete(name);
    destroyed.next();
  });
}
