import { createActionGroup, emptyProps, props, type Store } from "@ngrx/store";
import type { HubFailure } from "hubwire/ngrx";
import type { Message } from "../shared.js";

export { inject } from "@angular/core";
export { bootstrapApplication } from "@angular/platform-browser";
export { Actions, createEffect, ofType, provideEffects } from "@ngrx/effects";
export { provideStore } from "@ngrx/store";
export { injectHub } from "hubwire/angular";
export { concatMap, switchMap } from "rxjs";

export const chatActions = createActionGroup({
  source: "Chat",
  events: {
    received: props<{ message: Message }>(),
    say: props<{ room: string; text: string }>(),
    opened: props<{ room: string }>(),
    cleared: emptyProps(),
    outdated: emptyProps(),
    statusChanged: props<{ status: string; error: HubFailure | null }>(),
    sent: emptyProps(),
    failed: emptyProps(),
  },
});
export declare const store: Store;
export declare class App {}
export declare class Session {
  token(): string;
}
