// As a namespace, so that an older Angular, which lacks provideEnvironmentInitializer, gets as far as the version check.
import * as angular from "@angular/core";
import {
  DestroyRef,
  EnvironmentInjector,
  type EnvironmentProviders,
  inject,
  makeEnvironmentProviders,
  runInInjectionContext,
} from "@angular/core";
import { provideEffects } from "@ngrx/effects";
import { provideState } from "@ngrx/store";
import { Subject } from "rxjs";
import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { type ClientSource, injectHub, provideHub } from "../angular/provide.js";
import { checkAngular } from "../angular/version.js";
import { HUBS, runHubs } from "./effects.js";
import { FEATURE, reducer } from "./state.js";

// NgRx runs an object's effects once, however many hubs provide it.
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
  return makeEnvironmentProviders([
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
  const hubs = inject(HUBS);
  if (hubs.has(name)) {
    const fix = 'Give one another name: { ...contract, name: "Other" }.';
    throw localError("INVALID_CONTRACT", `Two hubs in the store are called '${name}'. ${fix}`);
  }
  const injector = inject(EnvironmentInjector);
  const destroyed = new Subject<void>();
  hubs.set(name, { destroyed, make: () => runInInjectionContext(injector, () => injectHub(contract)) });
  inject(DestroyRef).onDestroy(() => {
    hubs.delete(name);
    destroyed.next();
  });
}
