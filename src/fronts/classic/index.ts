export type { ClassicOptions } from "./options.js";
export { serveClassic } from "./serve.js";
export { callerState } from "./state.js";
