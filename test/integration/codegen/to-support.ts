import { fileURLToPath } from "node:url";
import { HubError } from "hubwire";
import { implement } from "hubwire/server";
import { shop } from "../../fixtures/dotnet/typed-client/contract.js";
import { deferred } from "../../support/async.js";
import { cli, runScript } from "../../support/command.js";
import { serve } from "../../support/serve.js";

export const at = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));
export const fixture = at("test/fixtures/dotnet/typed-client/contract.ts");
export const generate = (...args: string[]) => runScript([cli, "generate", ...args]).ended;

/** Serves the fixture's shop. `counting` resolves when its endless stream is cancelled. */
export async function serveShop() {
  const counting = deferred<void>();
  const served = await serve(
    implement(shop, {
      echo: (_, sample) => ({ ...sample, color: undefined, length: `${sample.length}:${sample.color}` }),
      plan: (_, task, days) => (days ? task : null),
      shape: (_, shape) => shape,
      stop() {},
      poke: (call, text) => call.clients.caller.poked(text, new Date("2020-06-01")),
      async ask(call) {
        await call.clients.caller.flush();
        return call.clients.caller.confirm("Sure?");
      },
      async *count(call) {
        call.signal.addEventListener("abort", () => counting.resolve());
        yield 1;
        yield null;
        await counting.promise;
      },
      async sum(_, numbers, total) {
        for await (const n of numbers) total += n;
        return total;
      },
      history: (_, name) => (name === "flaky" ? flaky() : name === "short" ? short : history),
      async notes(call) {
        const notes = served.server.document<{ text: string; tags: string[] }>(`notes/${call.connection.id}`);
        await notes.produce({ text: "", tags: ["x"] }, async (editor) => {
          await editor.flush();
          editor.set(["text"], "i!");
          editor.insert(["text"], 0, "H");
          editor.delete(["text"], 2, 1);
          editor.append(["tags"], "a", "c");
          editor.insert(["tags"], 2, "b");
          editor.delete(["tags", 0]);
          editor.append(["text"], " \ud83d");
          await editor.flush();
          editor.append(["text"], "\ude00");
        });
        return notes;
      },
    }),
  );
  const history = served.server.topic<{ text: string }>("history", { retain: { count: 10 } });
  for (const text of ["one", "two"]) await history.publish({ text });
  const short = served.server.topic<{ text: string }>("short", { retain: { count: 2 } });
  for (const text of "abcde") await short.publish({ text });
  let flakyCalls = 0;
  /** Fails, serves a value, fails, serves another, and then refuses. */
  async function flaky(): Promise<typeof history> {
    if (++flakyCalls > 4) throw new HubError("Banned.");
    if (flakyCalls % 2) throw new Error("The database is away.");
    const topic = served.server.topic<{ text: string }>("flaky");
    await topic.publish({ text: `call ${flakyCalls}` });
    return topic;
  }
  return { ...served, history, counting: counting.promise };
}
