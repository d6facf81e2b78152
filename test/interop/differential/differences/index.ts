import { access } from "./access.js";
import { calls } from "./calls.js";
import { connections } from "./connections.js";
import { errors } from "./errors.js";

/** Every difference that is meant, with its row in the docs. Any other fails the suite. */
export const differences = Object.entries({ ...errors, ...calls, ...connections, ...access }).flatMap(([entry, pins]) =>
  Object.entries(pins).map(([exchange, answers]) => ({ entry, exchange, answers })),
);
