import { connectDynamic } from "hubwire/client";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { range } from "../../../support/async.js";
import { runDashboard, storedAt } from "../../../support/command.js";
import { dotnet, startAspNetCore } from "../../../support/dotnet.js";
import { hubwire, start } from "./cli.js";

describe.skipIf(!dotnet)("against ASP.NET Core", () => {
  let server: Awaited<ReturnType<typeof startAspNetCore>>;
  beforeAll(async () => {
    server = await startAspNetCore();
  }, 180_000);
  afterAll(() => server?.stop());

  async function charted(...args: string[]) {
    const dashboard = await runDashboard(["-"]).listening();
    const source = start(args);
    source.release().pipe(dashboard.stdin);
    return { source, points: () => storedAt(dashboard.url) };
  }

  test("a long, a date and bytes make the round trip in JSON", async () => {
    const sample =
      '{"userName":"é","takenAt":"2024-02-29T12:30:45.1234567Z","photo":"AP8=","serial":9007199254740993,"countsByRoom":{}}';
    expect((await hubwire("call", server.url, "RoundTrip", sample)).stdout).toBe(`${sample}\n`);
  });

  test("and in MessagePack", async () => {
    const sample =
      '{"TakenAt":{"$date":"2024-02-29T12:30:45.12Z"},"Photo":{"$bytes":"AP8="},"Serial":-9007199254740993}';
    const flags = ["--protocol", "messagepack", "--transport", "longpolling"];
    expect((await hubwire("call", server.url, "RoundTrip", sample, ...flags)).stdout).toBe(
      '{"UserName":"","TakenAt":"2024-02-29T12:30:45.12Z","Photo":"AP8=","Serial":-9007199254740993,"CountsByRoom":{}}\n',
    );
  });

  test("a stream that fails keeps its items", async () => {
    const result = await hubwire("stream", server.url, "CountThenFail", "2", "--protocol", "messagepack");
    expect(result).toEqual({ code: 5, stdout: "0\n1\n", stderr: expect.stringContaining("Out of numbers.") });
  });

  test("listen charts a group's numbers under the event's name, until Ctrl+C", async () => {
    const { source, points } = await charted("listen", server.url, "Join", "plant");
    await source.says("Listening");
    const sender = connectDynamic(server.url);
    onTestFinished(() => sender.close());
    for (const text of ["21.5", "22", "23"]) await sender.invoke("SendTo", "group", ["plant"], [], text);
    await expect.poll(points).toEqual(["message=21.5", "message=22", "message=23"]);
    source.child.kill("SIGINT");
    expect(await source.exited).toBe(130);
  });

  test("stream charts its items under the method's name", async () => {
    const { points } = await charted("stream", server.url, "Count", "50", "--named");
    await expect.poll(points).toEqual(range(50).map((n) => `Count=${n}`));
  });
});
