import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { contract, method, stream, subscription, typed } from "hubwire";
import * as net from "hubwire/dotnet";
import { implement } from "hubwire/server";
import { wrap } from "hubwire/stock";
import { expect, onTestFinished, test } from "vitest";
import { invocation, rawClient } from "../../test/support/raw.js";
import { serve } from "../../test/support/serve.js";

const noon = new Date("2024-02-29T12:00:00Z");

test("dateTime has .NET's text in NDJSON, and from a wrapped connection", async () => {
  const clock = (shape?) =>
    contract("Clock", {
      server: {
        times: stream({ yields: typed(net.dateTime) }),
        text: method({ args: [typed(shape)], returns: typed() }),
      },
    });
  const { url } = await serve(
    implement(clock(), { times: () => [noon], text: (_call, text) => text }, { httpStreams: true }),
  );
  expect(await (await fetch(`${url}/stream/times`)).text()).toBe('"2024-02-29T12:00:00Z"\n');
  const hub = wrap(
    clock(net.dateTime),
    new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None).build(),
  );
  onTestFinished(() => hub.close());
  await hub.start();
  expect(await hub.server.text(noon)).toBe("2024-02-29T12:00:00Z");
});

test("a union's discriminator comes first in a result, and in a topic's values", async () => {
  const pet = net.argument("pet", net.union("$type", [{ tag: "dog", shape: () => net.fields({ name: ["Name"] }) }]));
  const pets = contract("Pets", { server: { one: method({ returns: pet }), all: subscription({ yields: pet }) } });
  const rex = { name: "Rex", $type: "dog" };
  const { url, server } = await serve(implement(pets, { one: () => rex, all: () => server.topic("pets") }));
  await server.topic("pets").publish(rex);
  const raw = await rawClient(url);
  raw.send(invocation("1", "one"), { ...invocation("2", "all"), type: 4 });
  const values = [(await raw.next()).result, (await raw.next()).item.values[0]];
  expect(values.map((value) => Object.keys(value)[0])).toEqual(["$type", "$type"]);
});
