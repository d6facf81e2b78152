import { contract, event, method, stream } from "hubwire";
import { z } from "zod";

export const demo = contract("Demo", {
  server: {
    add: method({ args: [z.number(), z.number()], returns: z.number() }),
    count: stream({ args: [z.int()], yields: z.number() }),
    say: method({ args: [z.string()] }),
  },
  client: {
    said: event({ args: [z.string()] }),
  },
});
