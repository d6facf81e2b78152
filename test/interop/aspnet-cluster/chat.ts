import { once } from "node:events";
import { contract, event, HubError, method } from "hubwire";
import type { ClientOptions } from "hubwire/client";
import { type AspNetBackplaneOptions, aspNetBackplane } from "hubwire/redis";
import { implement } from "hubwire/server";
import { z } from "zod";
import { AsyncQueue } from "../../support/async.js";
import { runDotnet } from "../../support/dotnet.js";
import { open, serve } from "../../support/serve.js";

const text = z.string();
const names = z.array(text);
const Note = z.object({ text, stars: z.int() });

/** `MyApp.Hubs.ChatHub` of `test/fixtures/dotnet/cluster`. */
export const chat = contract("Chat", {
  server: {
    id: method({ args: [], returns: text }),
    all: method({ args: [text, names] }),
    group: method({ args: [text, text, names] }),
    users: method({ args: [names, text] }),
    connections: method({ args: [names, text] }),
    join: method({ args: [text, text] }),
    leave: method({ args: [text, text] }),
    post: method({ args: [text] }),
    ask: method({ args: [text, text], returns: text }),
  },
  client: {
    heard: event({ args: [text] }),
    noted: event({ args: [Note] }),
    rate: method({ args: [text], returns: Note }),
  },
});

export const hubs = { Chat: "MyApp.Hubs.ChatHub" };

export const chatHub = implement(
  chat,
  {
    id: (call) => call.connection.id,
    all: (call, said, except) => call.clients.allExcept(except).heard(said),
    group: (call, name, said, except) => call.clients.groupExcept(name, except).heard(said),
    users: (call, ids, said) => call.clients.users(ids).heard(said),
    connections: (call, ids, said) => call.clients.clients(ids).heard(said),
    join: (call, id, group) => call.groups.add(id, group),
    leave: (call, id, group) => call.groups.remove(id, group),
    post: (call, said) => call.clients.all.noted({ text: said, stars: 5 }),
    ask: (call, id, said) =>
      call.clients
        .client(id)
        .rate(said)
        .then(
          (note) => `${note.text}:${note.stars}`,
          (error) => `failed: ${error.message}`,
        ),
  },
  { messagePackCase: "pascal" },
);

export function startNode(redisUrl: string, options: Partial<AspNetBackplaneOptions> = {}, hub = chatHub) {
  return serve(hub, {
    backplane: aspNetBackplane(redisUrl, { hubs, ...options }),
    authenticate: ({ query }) => (query.has("user") ? { id: query.get("user")! } : undefined),
  });
}

export async function startDotnet(redisPort: number, channelPrefix: string) {
  const { lines, stop } = await runDotnet("cluster", `127.0.0.1:${redisPort}`, channelPrefix);
  const [origin] = await once(lines, "line");
  return { url: `${origin}/hub`, stop };
}

/** A client that rates what it is asked by its length, refuses "no", and never answers "wait". */
export async function connectTo(url: string, options: ClientOptions<typeof chat> = {}, user?: string) {
  const client = open(chat, user ? `${url}?user=${user}` : url, { messagePackCase: "pascal", ...options });
  const heard = new AsyncQueue<unknown>();
  client.on.heard((said) => heard.put(said));
  client.on.noted((note) => heard.put(note));
  client.on.rate((said) => {
    if (said === "no") throw new HubError("Not that one.");
    if (said !== "wait") return { text: said, stars: said.length };
    heard.put(said);
    return new Promise<never>(() => {});
  });
  return { id: await client.server.id(), server: client.server, next: () => heard.take(), close: () => client.close() };
}
