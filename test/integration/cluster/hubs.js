// The application that the guide's server.js imports.
import { contract, method, subscription, typed } from "hubwire";
import { implement } from "hubwire/server";

export const ledger = contract("Ledger", {
  server: {
    write: method({ args: [typed(), typed()], returns: typed() }),
    entries: subscription({ args: [typed()], yields: typed() }),
    stored: method({ args: [typed()], returns: typed() }),
    pid: method({ returns: typed() }),
    headers: method({ returns: typed() }),
    hold: method(),
  },
  client: { release: method() },
});

export function mapHubs(server) {
  const topic = (name) => server.topic(name, { retain: { count: 100_000 } });
  const handlers = {
    write: (_call, name, value) => topic(name).publish(value),
    entries: (_call, name) => topic(name),
    stored: async (_call, name) => (await topic(name).history({ limit: 100_000 })).entries.map(({ value }) => value),
    pid: () => process.pid,
    headers: (call) => call.connection.headers,
    hold: (call) => call.clients.caller.release(),
  };
  server.map("/hub", implement(ledger, handlers));
}
