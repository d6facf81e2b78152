import { expect, test } from "vitest";
import { failure } from "../../support/async.js";
import { join, type Subject, unique } from "./context.js";

export function lifecycleScenarios(subject: Subject) {
  test("the connected hook's message arrives, and handlers see the connection and its user", async () => {
    const client = await join(subject, { query: { user: "ann" } });
    expect(await client.invoke("whoAmI")).toBe(`${await client.id()}|ann`);
  });

  test("a client that leaves has its running call aborted, and the disconnected hook runs", async () => {
    const key = unique();
    const [client, observer] = [await join(subject), await join(subject)];
    const id = await client.id();
    const hanging = client.invoke("hang", key).catch(() => {});
    await observer.invoke("wait", `${key}:started`);
    await client.close();
    await hanging;
    expect(await observer.invoke("wait", key)).toBe("aborted");
    expect(await observer.invoke("wait", `left:${id}`)).toBe("clean");
  });

  test("the server closes a connection", async () => {
    const [client, observer] = [await join(subject), await join(subject)];
    const id = await client.id();
    client.invoke("closeMe").catch(() => {});
    await client.closed;
    expect(await observer.invoke("wait", `left:${id}`)).toBe("clean");
  });

  test("a connected hook that throws closes the connection with its reason", async () => {
    // The reason may come before or after the client counts itself as started.
    const error = await join(subject, { query: { refuse: "1" } }).then(
      (client) => client.closed,
      (refusal) => refusal,
    );
    expect(error.message).toContain("Not today.");
  });

  test("an oversized message fails, and other clients go on", async () => {
    const [client, other] = [await join(subject), await join(subject)];
    const error = await failure(client.invoke("echo", "x".repeat(40_000)));
    expect(error.message).toMatch(subject.aspNetCore ? /./ : /32768/);
    expect(await other.invoke("echo", "x".repeat(30_000))).toHaveLength(30_000);
  });

  test.runIf(subject.transport === "WebSockets")("negotiation can be skipped", async () => {
    const client = await join(subject, { skipNegotiation: true });
    expect(await client.invoke("add", 1, 2)).toBe(3);
  });
}
