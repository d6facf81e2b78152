export { createHubContext, type HubHooks } from "./context.js";
export type { HubProviderProps } from "./provider.js";
export type { DocumentOptions, DocumentState, ItemsOptions, ItemsState, SubscriptionOptions } from "./stream-store.js";
