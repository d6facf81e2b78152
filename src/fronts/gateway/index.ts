export { type Gateway, startGateway } from "./gateway.js";
export type { GatewayOptions, Upstream } from "./options.js";
