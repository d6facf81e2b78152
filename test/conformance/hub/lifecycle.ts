import { expect, test } from "vitest";
import { failure } from "../../support/async.js";
import { join, type Setup, unique } from "./context.js";

export function lifecycleScenarios(setup: Setup) {
  test("the connected hook's message arrives, and handlers see the connection and its user", async () => {
    const client = await join(setup, { query: { user: "ann" } });
    expect(await client.invoke("whoAmI")).toBe(`${await client.id()}|ann`);
  });

  test("a client that leaves has its running call aborted, and the disconnected hook runs", async () => {
    const key = unique();
    const [client, observer] = [await join(setup), await join(setup)];
    const id = await client.id();
    const hanging = client.invoke("hang", key).catch(() => {});
    await observer.invoke("wait", `${key}:started`);
    await client.close();
    await hanging;
    expect(await observer.invoke("wait", key)).toBe("aborted");
    expect(await observer.invoke("wait", `left:${id}`)).toBe("clean");
  });

  test("the server closes a connection", async () => {
    const [client, observer] = [await join(setup), await join(setup)];
    const id = await client.id();
    client.invoke("closeMe").catch(() => {});
    await client.closed;
    expect(await observer.invoke("wait", `left:${id}`)).toBe("clean");
  });

  test("a connected hook that throws closes the connection with its reason", async () => {
    // The reason may come before or after the client counts itself as started.
    const error = await join(setup, { query: { refuse: "1" } }).then(
      (client) => client.closed,
      (refusal) => refusal,
    );
    // Over HTTP, ASP.NET Core can forget the connection before the client's first ping, whose 404 is then reported.
    const racesPing = setup.aspNetCore && setup.transport !== "WebSockets";
    expect(error.message).toMatch(racesPing ? /Not today\.|No Connection with that ID/ : /Not today\./);
  });

  test("an oversized message fails, and other clients go on", async () => {
    const [client, other] = [await join(setup), await join(setup)];
    const error = await failure(client.invoke("echo", "x".repeat(40_000)));
    expect(error.message).toMatch(setup.aspNetCore ? /./ : /32768/);
    expect(await other.invoke("echo", "x".repeat(30_000))).toHaveLength(30_000);
  });

  test.runIf(setup.transport === "WebSockets")("negotiation can be skipped", async () => {
    const client = await join(setup, { skipNegotiation: true });
    expect(await client.invoke("add", 1, 2)).toBe(3);
  });
}
