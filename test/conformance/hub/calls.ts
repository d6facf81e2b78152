import { contract, method, stream, typed } from "hubwire";
import { expect, test } from "vitest";
import { reference } from "../../fixtures/reference-hub/contract.js";
import { collect, failure, range } from "../../support/async.js";
import { join, type Setup, unique } from "./context.js";

/** What a client with the wrong idea of the hub would call. */
const mistaken = contract("Reference", {
  server: {
    ECHO: method({ args: [typed()], returns: typed() }),
    missing: method(),
    add: method({ args: [typed()] }),
    count: method({ args: [typed()] }),
    nothing: stream({ yields: typed() }),
  },
  client: reference.client,
});

export function callScenarios(setup: Setup) {
  test("calls return a result, or nothing", async () => {
    const client = await join(setup);
    expect(await client.invoke("add", 2, 3)).toBe(5);
    expect(await client.invoke("echo", 'π\n🙂\u001e"')).toBe('π\n🙂\u001e"');
    expect(await client.invoke("nothing")).toBeOneOf([null, undefined]);
  });

  test("method names match in any case", async () => {
    const client = await join(setup, { contract: mistaken });
    expect(await client.invoke("ECHO", "loud")).toBe("loud");
  });

  test("an optional argument may be given or null", async () => {
    const client = await join(setup);
    expect(await client.invoke("greet", "Ada", "Hi")).toBe("Hi, Ada");
    expect(await client.invoke("greet", "Ada", null)).toBe("Hello, Ada");
  });

  test.skipIf(setup.aspNetCore)("an optional argument may be left out", async () => {
    const client = await join(setup);
    expect(await client.invoke("greet", "Ada")).toBe("Hello, Ada");
  });

  test("calls that take no answer run in order, however long each takes", async () => {
    const client = await join(setup);
    await client.send("note", "slow", 30);
    await client.send("note", "quick", 0);
    expect(await client.invoke("notes")).toEqual(["slow", "quick"]);
  });

  test("a burst of calls is answered in full", async () => {
    const client = await join(setup);
    const sums = await Promise.all(range(600).map((n) => client.invoke("add", n, 1)));
    expect(sums).toEqual(range(600).map((n) => n + 1));
  });

  test("a HubError's text reaches the caller, and another error's does not", async () => {
    const client = await join(setup);
    expect((await failure(client.invoke("failOpenly", "Try later."))).message).toMatch(/Try later\.$/);
    const hidden = await failure(client.invoke("failSecretly"));
    expect(hidden.message).toMatch(/^An unexpected error occurred invoking 'failSecretly' on the server\.$/i);
    expect(await client.invoke("add", 1, 1)).toBe(2);
  });

  test("a mistaken call fails alone", async () => {
    const client = await join(setup, { contract: mistaken });
    await expect(client.invoke("missing")).rejects.toThrow("Method does not exist.");
    await expect(client.invoke("add", 1)).rejects.toThrow(/Failed to invoke|provides 1 argument/);
    await expect(client.invoke("ECHO", 5)).rejects.toThrow(setup.aspNetCore ? "Failed to invoke" : "Argument 'text'");
    await expect(client.invoke("count", 1)).rejects.toThrow("with a non-streaming invocation");
    await expect(collect(client.stream("nothing"))).rejects.toThrow("with a streaming invocation");
    expect(await client.invoke("ECHO", "still here")).toBe("still here");
  });

  test("a client returns a result", async () => {
    const client = await join(setup, { question: async (text) => `${text}? Yes.` });
    expect(await client.invoke("ask", "Sure")).toBe("Sure? Yes.");
  });

  test("one client's call gets a result from another", async () => {
    const asker = await join(setup);
    const oracle = await join(setup, { question: () => "42" });
    expect(await asker.invoke("askOther", await oracle.id(), "life")).toBe("42");
  });

  test("a client may call the server before it answers", async () => {
    const client = await join(setup, { question: (text) => client.invoke("echo", text) });
    expect(await client.invoke("ask", "nested")).toBe("nested");
  });

  test("a client that has no handler, or whose handler throws, fails the call that asked", async () => {
    const silent = await join(setup);
    const broken = await join(setup, { question: () => Promise.reject(new Error("no idea")) });
    await expect(silent.invoke("ask", "?")).rejects.toThrow("An unexpected error occurred invoking");
    await expect(broken.invoke("ask", "?")).rejects.toThrow("An unexpected error occurred invoking");
  });

  test("a client's result has a deadline", async () => {
    const client = await join(setup, { question: () => new Promise(() => {}) });
    expect(await client.invoke("askBriefly", 20)).toBe("timeout");
  });

  test.skipIf(setup.aspNetCore)("waiting calls hold up neither a cancel nor a client's result", async () => {
    const [gate, released] = [unique(), unique()];
    const client = await join(setup, { question: () => "answered" });
    const other = await join(setup);
    const idle = client.stream("idle", "generator", released);
    await idle.next();
    const blocked = [client.invoke("wait", gate), client.invoke("echo", "second"), client.invoke("echo", "third")];
    await idle.return!();
    expect(await other.invoke("wait", released)).toBe("released");
    expect(await other.invoke("askOther", await client.id(), "?")).toBe("answered");
    await other.invoke("mark", gate, "first");
    expect(await Promise.all(blocked)).toEqual(["first", "second", "third"]);
  });
}
