export { type HubFailure, hubActions } from "./actions.js";
export { type EventActions, eventsToActions } from "./events.js";
export { provideStoreHub } from "./provide.js";
export { type HubEntry, selectAllConnected, selectHub, selectHubs } from "./state.js";
export { type SubscriptionActions, type SubscriptionStatus, subscriptionToActions } from "./subscriptions.js";
