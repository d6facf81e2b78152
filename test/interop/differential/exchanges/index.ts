import type { Exchange } from "../exchange.js";
import { access } from "./access.js";
import { calls } from "./calls.js";
import { closes, shutdown, timeouts } from "./endings.js";
import { faults, framing } from "./faults.js";
import { handshake } from "./handshake.js";
import { httpTransports } from "./http-transports.js";
import { messagePack } from "./messagepack.js";
import { negotiate } from "./negotiate.js";
import { results } from "./results.js";
import { stateful } from "./stateful.js";
import { statuses } from "./statuses.js";
import { streams } from "./streams.js";

const tables = {
  negotiate,
  statuses,
  httpTransports,
  handshake,
  calls,
  streams,
  results,
  framing,
  faults,
  messagePack,
  closes,
  access,
  stateful,
  shutdown,
  timeouts,
};

/** Every exchange, named after its table and its row. */
export const exchanges: (Exchange & { name: string })[] = Object.entries(tables).flatMap(([topic, table]) =>
  Object.entries(table).map(([name, row]) => ({
    name: `${topic}: ${name}`,
    ...(typeof row === "function" ? { run: row } : row),
  })),
);
