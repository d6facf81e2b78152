import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { connect } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { createServer } from "hubwire/server";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { dotnet } from "../../support/dotnet.js";
import { useAspNetCore, useDotnetClient } from "./fixtures.js";

const blocksOf = (page: string, language: string) =>
  Array.from(
    readFileSync(page, "utf8").matchAll(new RegExp(`^\`{3}${language}\n(.*?)^\`{3}$`, "gms")),
    ([, code]) => code!,
  );

/** The exports of a page's `contract.ts` and `hub.ts`, exactly as the page has them. */
async function importSamples(page: string) {
  // Inside the project, so that their imports are resolved as those of any test.
  const folder = mkdtempSync(resolve("test/interop/.samples-"));
  try {
    const [contract, hub] = ["contract.ts", "hub.ts"].map((name) => {
      writeFileSync(join(folder, name), blocksOf(page, "ts").find((code) => code.startsWith(`// ${name}\n`))!);
      return join(folder, name);
    });
    return { ...(await import(contract!)), ...(await import(hub!)) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

test("the C# types in the manual are those that the .NET programs compile", () => {
  expect(readFileSync("test/fixtures/dotnet/Orders.cs", "utf8")).toContain(blocksOf("docs/dotnet.md", "csharp")[0]);
});

describe.skipIf(!dotnet)("the manual's hubs", () => {
  const aspNetCore = useAspNetCore();
  const client = useDotnetClient();
  const server = createServer({ authenticate: () => ({ id: "ann", roles: ["admin"] }) });
  let origin: string;
  let orders: any;
  beforeAll(async () => {
    const samples = await importSamples("docs/dotnet.md");
    orders = samples.orders;
    server.map("/orders", samples.orderHub).map("/chat", (await importSamples("docs/from-aspnet.md")).chatHub);
    origin = (await server.listen()).url;
  });
  afterAll(() => server.close());

  test.each(["json", "messagepack"])("the ported chat serves the .NET client in %s", async (protocol) => {
    expect(await client.scenario("chat", `${origin}/chat`, protocol)).toEqual([
      "Message { From = ann, Text = Hello }",
      "True",
      "0",
      "10",
    ]);
  });

  describe.each([
    ["Hubwire", () => `${origin}/orders`],
    ["ASP.NET Core", () => new URL("/orders", aspNetCore.url()).href],
  ])("orders on %s", (_name, url) => {
    const order = {
      total: 19.99,
      status: 0,
      handling: 3,
      grade: "é",
      due: "2024-02-29",
      window: "-1.02:03:04.0050000",
      placedAt: new Date("2024-02-29T12:00:00Z"),
      pricesBySku: { 7: 0.1, "9007199254740992": 2, "9007199254740993": 3, "-9223372036854775808": 4 },
    };

    test.each(["json", "messagepack"])("the .NET client's values return whole in %s", async (protocol) => {
      expect(await client.scenario("orders", url(), protocol)).toEqual([
        "19.99|Paid|Fragile, Cold|233|2024-02-29|1.02:03:04.0050000|2024-02-29T12:00:00.0000000Z|" +
          "-9223372036854775808=4 7=0.1 9007199254740992=2 9007199254740993=3",
        "0|Paid|None|55|0001-01-01||2024-02-29T12:00:00.1200000Z|",
        "1000000000000000000000|Paid|9|0|9999-12-31|-10675199.02:48:05.4775808|2024-02-29T12:00:00.0000000Z|",
        "0.00000001|Paid|Cold|65535|1969-12-31|10675199.02:48:05.4775807|2024-02-29T12:00:00.0000000Z|",
        "Paid",
        "-1234567890.12345",
      ]);
    });

    test.each([
      ["json", undefined],
      ["messagepack", messagePack],
    ])("Hubwire's client's values return whole in %s", async (_protocol, protocol) => {
      const hub: any = connect(orders, url(), { protocol, messagePackCase: "pascal" });
      onTestFinished(() => hub.close());
      const changed = new Promise((resolve) => hub.on.statusChanged(resolve));
      expect(await hub.server.pay(order)).toEqual({ ...order, status: 1 });
      expect(await changed).toBe(1);
    });

    test("the stock JavaScript client gets .NET's text for a date", async () => {
      const hub = new HubConnectionBuilder().withUrl(url()).configureLogging(LogLevel.None).build();
      await hub.start();
      onTestFinished(() => hub.stop());
      const texts = [];
      for (const time of ["10:20:15.000", "10:20:00.000", "10:20:15.100", "10:20:15.120", "10:20:10.001"]) {
        texts.push((await hub.invoke("Pay", { ...order, placedAt: `2020-10-10T${time}Z` })).placedAt);
      }
      expect(texts).toEqual(
        ["10:20:15", "10:20:00", "10:20:15.1", "10:20:15.12", "10:20:10.001"].map((time) => `2020-10-10T${time}Z`),
      );
    });
  });
});
