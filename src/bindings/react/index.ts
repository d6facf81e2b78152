export { createHubContext, type HubHooks } from "./context.js";
export type { DocumentOptions, DocumentState, ItemsOptions, ItemsState, SubscriptionOptions } from "./feeds.js";
export type { HubProviderProps } from "./provider.js";
