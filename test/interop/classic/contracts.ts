import { contract, event, method, stream, subscription, upload } from "hubwire";
import { z } from "zod";

export const room = contract("Room", {
  server: {
    echo: method({ args: [z.unknown()], returns: z.unknown() }),
    add: method({ args: [z.number(), z.number()], returns: z.number(), wireName: "Plus" }),
    nothing: method({ returns: z.string().nullable() }),
    join: method({ args: [z.string()] }),
    leave: method({ args: [z.string()] }),
    say: method({ args: [z.string(), z.string()] }),
    refuse: method({}),
    crash: method({}),
    slow: method({ args: [z.string()], returns: z.string() }),
    visit: method({ returns: z.string() }),
    whoAmI: method({ returns: z.string() }),
    purge: method({}),
    ask: method({ returns: z.boolean() }),
    count: stream({ args: [z.int()], yields: z.number() }),
    endless: stream({ yields: z.number() }),
    stumble: stream({ yields: z.number() }),
    sum: method({ args: [upload(z.number())], returns: z.number() }),
    history: subscription({ yields: z.string() }),
  },
  client: { said: event({ args: [z.string()] }), confirm: method({ returns: z.boolean() }) },
});

export const clock = contract("Clock", {
  server: { join: method({ args: [z.string()] }), id: method({ returns: z.string() }) },
  client: { tick: event({ args: [z.number()] }) },
});
