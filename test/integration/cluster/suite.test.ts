import { createServer } from "node:http";
import { brokerBackplane } from "hubwire/server";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { join } from "../../conformance/hub/context.js";
import { hubSuite } from "../../conformance/hub/index.js";
import { referenceServer } from "../../fixtures/reference-hub/hub.js";
import { range, take } from "../../support/async.js";
import { balancers } from "../../support/balancer.js";
import { onEachBroker, type TestBroker } from "../../support/brokers.js";
import { type Driver, drivers } from "../../support/drivers.js";
import { listen } from "../../support/ports.js";
import { startProxy } from "../../support/proxy.js";
import { startBalancer } from "./balancers.js";

/**
 * A result can overtake the answer to a relayed POST. A stock client that is then stopped with the end of an upload
 * still unsent rejects a promise that no caller can catch, so one that has uploaded first empties its queue.
 */
const withFlushedUploads = (driver: Driver): Driver => ({
  ...driver,
  async open(url, options) {
    const client = await driver.open(url, options);
    let uploaded = false;
    return {
      ...client,
      stream(name, ...args) {
        uploaded ||= args.some((arg) => Symbol.asyncIterator in Object(arg));
        return client.stream(name, ...args);
      },
      async close() {
        if (uploaded) await client.send("nothing").catch(() => {});
        await client.close();
      },
    };
  },
});

describe.skipIf(!balancers.nginx)("three servers behind round-robin nginx", () => onEachBroker(scenarios));

function scenarios(newBroker: () => TestBroker, isRedis: boolean) {
  const closers: (() => Promise<void>)[] = [];
  /** Which server each WebSocket with a token came to, and whose token it was. */
  const landings: { on: string; relayed: boolean }[] = [];
  let url: string;
  let port: number;

  beforeAll(async () => {
    const { broker } = newBroker();
    // Scenarios signal between two clients through these, whichever servers they are on.
    const marks = new Map();
    const ports: number[] = [];
    for (const _ of range(3)) {
      const server = referenceServer({ backplane: brokerBackplane(broker), drainTimeoutMs: 100 }, marks);
      const http = createServer((request, response) => server.handle(request, response) || response.end());
      http.on("upgrade", (request, socket, head) => {
        landings.push({ on: server.id, relayed: !request.url!.includes(`id=${server.id}`) });
        server.upgrade(request, socket, head);
      });
      ports.push(await listen(http));
      closers.push(() => server.close().then(() => void http.close()));
    }
    const nginx = await startBalancer("nginx", ports);
    closers.push(nginx.close);
    port = nginx.port;
    url = `${nginx.url}/hub`;
  });
  afterAll(async () => {
    for (const close of closers.reverse()) await close();
  });

  hubSuite({ url: () => url }, [
    drivers.ours,
    ...(isRedis ? [drivers.stock10, drivers.stock11].map(withFlushedUploads) : []),
  ]);

  // No driver connects a second time, so a client that works after a cut has resumed.
  test.each(Object.values(drivers))("$name resumes on each server in turn, and loses nothing", async (driver) => {
    const subject = { driver, transport: "WebSockets", protocol: "json", url: () => url } as const;
    const speaker = await join(subject);
    const proxy = await startProxy(port);
    const proxied = { ...subject, url: () => `http://127.0.0.1:${proxy.port}/hub` };
    const client = await join(proxied, { statefulReconnect: true });
    const id = await client.id();
    await client.invoke("join", id);
    landings.length = 0;

    const said = ["one", "two", "three"];
    for (const text of said) {
      proxy.stall();
      await client.send("note", text, 0);
      await speaker.invoke("sendTo", "group", [id], [], text);
      proxy.cut();
      expect(await client.invoke("whoAmI")).toBe(`${id}|`);
    }
    await speaker.invoke("sendTo", "group", [id], [], "end");
    expect(await take(client.messages, 4)).toEqual([...said, "end"]);
    expect(await client.invoke("notes")).toEqual(said);
    expect(new Set(landings.map(({ on }) => on)).size).toBe(3);
    expect(landings.filter(({ relayed }) => relayed)).toHaveLength(2);
  });
}
