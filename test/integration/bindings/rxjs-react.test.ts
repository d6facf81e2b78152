import "./dom.js";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { createHubContext } from "hubwire/react";
import { observe, toUpload } from "hubwire/rxjs";
import { wrap } from "hubwire/stock";
import { createElement as h, useEffect, useState } from "react";
import { firstValueFrom, lastValueFrom, of, Subject, toArray } from "rxjs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { reference } from "../../fixtures/reference-hub/contract.js";
import { referenceServer } from "../../fixtures/reference-hub/hub.js";
import { failure, range } from "../../support/async.js";
import { dotnet, startAspNetCore } from "../../support/dotnet.js";
import { open, recordingLogger } from "../../support/serve.js";
import { render, showing } from "./render.js";

async function startHubwire() {
  const server = referenceServer({ drainTimeoutMs: 0, closeTimeoutMs: 100, logger: recordingLogger() });
  return { url: `${(await server.listen()).url}/hub`, stop: () => server.close() };
}

const { HubProvider, useHub, useHubState, useHubEvent, useStream } = createHubContext(reference);

describe.for([
  { name: "Hubwire", start: startHubwire, skip: false },
  { name: "ASP.NET Core", start: startAspNetCore, skip: !dotnet },
])("against $name", ({ start, skip }) => {
  let server: { url: string; stop(): Promise<void> };
  beforeAll(async () => {
    if (!skip) server = await start();
  }, 240_000);
  afterAll(() => server?.stop());

  const clients = {
    connect: () => open(reference, server.url),
    wrap() {
      const stock = new HubConnectionBuilder().withUrl(server.url).configureLogging(LogLevel.None).build();
      const client = wrap(reference, stock);
      client.start().catch(() => {});
      return client;
    },
  };

  describe.skipIf(skip).for(["connect", "wrap"] as const)("with a client from %s", (kind) => {
    test("RxJS: events, methods and streams are Observables, and unsubscribing cancels", async (context) => {
      const client = clients[kind]();
      context.onTestFinished(() => client.close());
      const hub = observe(reference, client);
      expect(await firstValueFrom(hub.on.welcome)).toEqual([expect.any(String)]);
      expect(await lastValueFrom(hub.server.greet("Ann"))).toBe("Hello, Ann");
      expect(await lastValueFrom(hub.server.count(500).pipe(toArray()))).toEqual(range(500));
      expect((await failure(lastValueFrom(hub.server.countThenFail(2)))).message).toContain("Out of numbers.");
      expect(await firstValueFrom(hub.server.idle("generator", `rx-${kind}`))).toBe(0);
      expect(await client.server.wait(`rx-${kind}`)).toBe("released");
    });

    test("RxJS: an upload keeps what is emitted before there is a connection, and passes on an error", async (context) => {
      const client = clients[kind]();
      context.onTestFinished(() => client.close());
      const hub = observe(reference, client);
      const numbers = new Subject<number>();
      const sums = [lastValueFrom(hub.server.sum(numbers)), client.server.sum(toUpload(numbers))];
      for (const n of [1, 2, 3]) numbers.next(n);
      numbers.complete();
      expect(await Promise.all(sums)).toEqual([6, 6]);
      expect(await lastValueFrom(hub.server.multiply(of(1, 2), 1, [10]).pipe(toArray()))).toEqual([11, 21]);

      const broken = new Subject<number>();
      const failed = failure(lastValueFrom(hub.server.watchUpload(`upload-${kind}`, broken)));
      broken.next(1);
      broken.error(new Error("The sensor broke."));
      expect((await failed).message).toBe("The sensor broke.");
      expect(await client.server.wait(`upload-${kind}`)).toBe("failed");
    });

    test("React: one client, one delivery, an answer, and unmounting cancels and closes", async () => {
      let made = 0;
      const create = () => {
        made++;
        return clients[kind]();
      };
      const welcomes: string[] = [];
      const page = (streaming: boolean) =>
        h(
          HubProvider,
          { create: () => create() },
          showing(() => {
            const hub = useHub();
            const [answer, setAnswer] = useState("");
            useHubEvent("welcome", (id) => welcomes.push(id));
            useHubEvent("question", (text) => `${text}!`);
            useEffect(() => void hub.server.ask("Hi").then(setAnswer), [hub]);
            return `${useHubState().status} ${answer} ${useStream("count", [3]).items}`;
          }),
          streaming && showing(() => ` ${useStream("idle", ["generator", `react-${kind}`]).items}`),
        );
      const { show, text } = render(page(true));
      await expect.poll(text).toBe("connected Hi! 0,1,2 0");
      const witness = open(reference, server.url);
      show(page(false));
      expect(await witness.server.wait(`react-${kind}`)).toBe("released");
      show(null);
      expect([made, welcomes.length]).toEqual([1, 1]);
      expect(await witness.server.wait(`left:${welcomes[0]}`)).toBe("clean");
    });
  });
});
