import type { ServerOptions } from "hubwire/server";
import { onTestFinished } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../../support/serve.js";
import type { Version } from "./release.js";

const Post = z.object({ text: z.string(), at: z.date(), serial: z.bigint() });

export const post = (text: string) => ({ text, at: new Date(1_700_000_000_123), serial: 2n ** 60n + 1n });

/** A contract holds code of the package that made it, so each version makes its own. */
export function contractsOf({ contract, event, method, subscription, liveDocument, inboxContract }: Version) {
  const board = contract("Board", {
    server: {
      whoAmI: method({ returns: z.string() }),
      posts: subscription({ args: [z.string()], yields: Post }),
      draft: liveDocument({ args: [z.string()], value: z.object({ text: z.string() }) }),
    },
    client: {
      posted: event({ args: [Post] }),
      question: method({ args: [z.string()], returns: Post }),
    },
  });
  return { board, notices: inboxContract("Notices", z.string()) };
}

/** One application on either version, with all that it can store. The query's `user` signs a client in. */
export async function startApplication(version: Version, options: ServerOptions = {}) {
  const { board, notices } = contractsOf(version);
  const log = recordingLogger();
  const server = version.createServer({
    logger: log,
    drainTimeoutMs: 100,
    authenticate: ({ query }) => (query.has("user") ? { id: query.get("user")! } : undefined),
    ...options,
  });
  const topic = (name: string) => server.topic(name, { schema: Post });
  const draft = (name: string) => server.document<{ text: string }>(name);
  const inbox = server.inbox(notices);
  const handlers = {
    whoAmI: (call) => call.connection.id,
    posts: (_call, name) => topic(name),
    draft: (_call, name) => draft(name),
  };
  server.map("/board", version.implement(board, handlers)).map("/notices", inbox.hub);
  const { port, url } = await server.listen();
  onTestFinished(() => server.close());
  return { server, port, url, log, hub: server.hub(board), topic, draft, inbox };
}

/** A client of that application, which is closed when the test ends. */
export function openClient(version: Version, origin: string, name: "board" | "notices", options: object = {}): any {
  const all = { logger: recordingLogger(), retry: () => 20, ...options };
  const client = version.connect(contractsOf(version)[name], `${origin}/${name}`, all);
  onTestFinished(() => client.close());
  return client;
}
