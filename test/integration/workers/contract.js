import { contract, event, method, subscription, typed } from "hubwire";

const takes = (count) => method({ args: Array.from({ length: count }, () => typed()), returns: typed() });

export const office = contract("Office", {
  server: {
    where: takes(0),
    echo: takes(1),
    join: takes(2),
    say: takes(2),
    members: takes(1),
    ask: takes(1),
    write: takes(1),
    stored: takes(0),
    entries: subscription({ args: [], yields: typed() }),
    hold: takes(0),
    spin: takes(0),
    flood: takes(1),
    closeServer: event(),
  },
  client: { said: event({ args: [typed()] }), answer: takes(0) },
});
