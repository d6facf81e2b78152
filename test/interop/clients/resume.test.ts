import { describe, expect, test } from "vitest";
import { join, type Subject } from "../../conformance/hub/context.js";
import { AsyncQueue, collect, range, take } from "../../support/async.js";
import { dotnet } from "../../support/dotnet.js";
import { drivers } from "../../support/drivers.js";
import { startProxy } from "../../support/proxy.js";
import { useAspNetCore, useDotnetClient, useHubwire } from "./fixtures.js";

function resumeScenarios(subject: Subject) {
  /** No driver connects a second time, so a client that works after a cut has resumed. */
  async function joinByProxy() {
    const proxy = await startProxy(Number(new URL(subject.url()).port));
    const url = () => `http://127.0.0.1:${proxy.port}/hub`;
    const client = await join({ ...subject, url }, { statefulReconnect: true });
    return { proxy, client, id: await client.id() };
  }

  test("messages that a cut loses in either direction arrive once and in order, and a group lives on", async () => {
    const { proxy, client, id } = await joinByProxy();
    const speaker = await join(subject);
    await client.invoke("join", id);
    const said: string[] = [];
    async function exchange(label: string) {
      for (const text of range(20).map((n) => `${label} ${n}`)) {
        said.push(text);
        await client.send("note", text, 0);
        await speaker.invoke("sendTo", "group", [id], [], text);
      }
    }

    for (const round of range(3)) {
      // These arrive but are hardly yet acknowledged, so they are sent again and must be dropped.
      await exchange(`before ${round}`);
      proxy.stall();
      await exchange(`lost ${round}`);
      proxy.cut();
      await exchange(`after ${round}`);
      expect(await client.invoke("notes")).toEqual(said);
    }
    await speaker.invoke("sendTo", "group", [id], [], "end");
    expect(await take(client.messages, said.length + 1)).toEqual([...said, "end"]);
    expect(await client.invoke("whoAmI")).toBe(`${id}|`);
  });

  test("a stream lives on", async () => {
    const { proxy, client } = await joinByProxy();
    // Its items answer uploads, so it cannot have ended before the cuts.
    const [left, right] = [new AsyncQueue<string>(), new AsyncQueue<string>()];
    const pairs = client.stream("zip", left, "-", right);
    for (const round of range(3)) {
      for (const n of range(5)) {
        left.put(`${round}`);
        right.put(`${n}`);
      }
      const first = await take(pairs, 1);
      proxy.cut();
      expect([...first, ...(await take(pairs, 4))]).toEqual(range(5).map((n) => `${round}-${n}`));
      await client.invoke("nothing");
    }
    left.end();
    expect(await collect(pairs)).toEqual([]);
  });

  test("an upload lives on, and its call is answered", async () => {
    const { proxy, client } = await joinByProxy();
    const numbers = new AsyncQueue<number>();
    const sum = client.invoke("sum", numbers);
    numbers.put(1);
    await client.invoke("nothing");
    proxy.stall();
    numbers.put(20);
    await client.send("note", "behind the item", 0);
    proxy.cut();
    numbers.put(300);
    numbers.end();
    expect(await sum).toBe(321);
  });
}

describe.skipIf(!dotnet)("stateful reconnect with .NET", () => {
  const [hubwire, aspNetCore, dotnetClient] = [useHubwire(), useAspNetCore(), useDotnetClient()];

  describe.each(["json", "messagepack"] as const)("%s", (protocol) => {
    const pair = { transport: "WebSockets", protocol } as const;
    describe("the .NET client and Hubwire", () => resumeScenarios({ ...hubwire, ...pair, driver: dotnetClient }));
    describe("our client and ASP.NET Core", () => resumeScenarios({ ...aspNetCore, ...pair, driver: drivers.ours }));

    // .NET stops sending at 100,000 unacknowledged bytes. At one acknowledgement a second, these would time out.
    test("the .NET client uploads 5 MB to Hubwire", async () => {
      const client = await join({ ...hubwire, ...pair, driver: dotnetClient }, { statefulReconnect: true });
      const texts = new AsyncQueue<string>();
      for (const _ of range(500)) texts.put("x".repeat(10_000));
      texts.end();
      expect(await client.invoke("measure", texts)).toBe(5_000_000);
    });

    test("ASP.NET Core sends 5 MB to our client", async () => {
      const client = await join({ ...aspNetCore, ...pair, driver: drivers.ours }, { statefulReconnect: true });
      const speaker = await join({ ...aspNetCore, ...pair, driver: drivers.ours }, { statefulReconnect: false });
      const [id, text] = [await client.id(), "x".repeat(10_000)];
      for (const _ of range(500)) await speaker.invoke("sendTo", "client", [id], [], text);
      expect((await take(client.messages, 500)).join("").length).toBe(5_000_000);
    });
  });
});
