import { HttpTransportType, HubConnectionBuilder, LogLevel } from "@aspnet/signalr";
import { describe, expect, onTestFinished, test } from "vitest";
import { AsyncQueue, collect, deferred } from "../../support/async.js";
import { dotnet } from "../../support/dotnet.js";
import { useAspNetCore, useHubwire } from "./fixtures.js";

// This client predates connection tokens, uploads and client results, so it cannot run the shared suite.
function oldClientSuite(server: { url(): string }) {
  test.each(["WebSockets", "ServerSentEvents", "LongPolling"] as const)("connects and calls over %s", async (name) => {
    const connection = new HubConnectionBuilder()
      .withUrl(`${server.url()}?user=ann`, HttpTransportType[name])
      .configureLogging(LogLevel.None)
      .build();
    const welcome = deferred<string>();
    connection.on("welcome", welcome.resolve);
    await connection.start();
    onTestFinished(() => connection.stop());

    expect(await connection.invoke("whoAmI")).toBe(`${await welcome.promise}|ann`);
    await expect(connection.invoke("failOpenly", "Try later.")).rejects.toThrow("Try later.");
    await connection.send("note", "sent", 0);
    expect(await connection.invoke("notes")).toEqual(["sent"]);

    const items = new AsyncQueue();
    connection.stream("count", 3).subscribe({
      next: (item) => items.put(item),
      error: (error) => items.end(error),
      complete: () => items.end(),
    });
    expect(await collect(items)).toEqual([0, 1, 2]);
  });
}

describe("@aspnet/signalr 1", () => {
  describe("Hubwire", () => oldClientSuite(useHubwire()));
  describe.skipIf(!dotnet)("ASP.NET Core", () => oldClientSuite(useAspNetCore()));
});
