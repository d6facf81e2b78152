import {
  contract,
  event,
  HubError,
  liveDocument,
  method,
  optional,
  stream,
  subscription,
  typed,
  upload,
} from "hubwire";
import { createServer, implement } from "hubwire/server";
import { onTestFinished } from "vitest";
import { range } from "../../support/async.js";
import { open, recordingLogger } from "../../support/serve.js";

const text = typed<string>();
const int = typed<number>();

export const board = contract("Board", {
  server: {
    ping: method(),
    /** Sends this many events, `even` and `odd` in turn. */
    burst: method({ args: [int] }),
    hang: method({ args: [optional(text)] }),
    sum: method({ args: [upload(int)], returns: int }),
    count: stream({ args: [int], yields: int }),
    search: stream({ args: [typed<{ word: string; tags?: string[]; since?: Date }>()], yields: text }),
    posts: subscription({ args: [text, optional(text)], yields: int }),
    note: liveDocument({ args: [text], value: typed<{ text: string }>() }),
  },
  client: { even: event({ args: [int] }), odd: event({ args: [int] }) },
});

/** Serves the board until the test ends. `log` has each call that began or was cancelled. */
export async function serveBoard() {
  const server = createServer({
    logger: recordingLogger(),
    drainTimeoutMs: 0,
    closeTimeoutMs: 100,
    statefulReconnect: false,
  });
  const log: string[] = [];
  const track = (name: string, signal: AbortSignal) => {
    log.push(`+${name}`);
    return new Promise<void>((resolve) => signal.addEventListener("abort", () => resolve(void log.push(`-${name}`))));
  };
  const topic = (name: string) => server.topic<number>(name, { retain: { count: name === "short" ? 2 : 10_000 } });
  const note = (name: string) => server.document<{ text: string }>(`note/${name}`);
  const hub = implement(board, {
    ping() {},
    burst(call, length) {
      for (const n of range(length)) call.clients.caller[n % 2 ? "odd" : "even"](n);
    },
    hang: (call) => track("hang", call.signal),
    async sum(_call, numbers) {
      let total = 0;
      for await (const n of numbers) total += n;
      return total;
    },
    count: (_call, length) => range(length),
    async *search(call, { word }) {
      const cancelled = track(word, call.signal);
      yield word;
      if (word === "bad") throw new HubError("NOT_FOUND", "No such word.");
      await cancelled;
    },
    posts(call, name) {
      void track(name, call.signal);
      return topic(name);
    },
    note: (_call, name) => note(name),
  });
  server.map("/hub", hub);
  const url = `${(await server.listen()).url}/hub`;
  onTestFinished(() => server.close());
  return { server, hub, url, log, topic, note, client: () => open(board, url) };
}
