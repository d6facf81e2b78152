import { expect, test } from "vitest";
import { take } from "../../support/async.js";
import { type JoinedClient, join, type Setup, unique } from "./context.js";

export function targetScenarios(setup: Setup) {
  test("every target reaches exactly its connections", async () => {
    const [red, blue, ann, bob] = [unique(), unique(), unique(), unique()];
    const guests = {
      a: await join(setup, { query: { user: ann } }),
      b: await join(setup, { query: { user: ann } }),
      c: await join(setup, { query: { user: bob } }),
      d: await join(setup),
    };
    const { a, b, c, d } = guests;
    const [idB, idC, idD] = [await b.id(), await c.id(), await d.id()];
    for (const guest of [a, b, c]) await guest.invoke("join", red);
    for (const guest of [c, d]) await guest.invoke("join", blue);

    const table: [kind: string, names: string[], except: string[], reached: string][] = [
      ["all", [], [], "abcd"],
      ["allExcept", [], [idB, idD], "ac"],
      ["caller", [], [], "a"],
      ["others", [], [], "bcd"],
      ["client", [idC], [], "c"],
      ["clients", [idB, idD, "nobody"], [], "bd"],
      ["group", [red], [], "abc"],
      ["group", [red.toUpperCase()], [], ""],
      ["groups", [red, blue], [], "abccd"],
      ["groupExcept", [red], [idB], "ac"],
      ["othersInGroup", [red], [], "bc"],
      ["user", [ann], [], "ab"],
      ["users", [ann, bob], [], "abc"],
    ];
    if (!setup.aspNetCore) table.push(["usersExcept", [ann, bob], [idB], "ac"], ["othersExcept", [], [idC], "bd"]);

    for (const [kind, names, except, expected] of table) {
      await a.invoke("sendTo", kind, names, except, kind);
      await a.invoke("sendTo", "all", [], [], "end");
      let reached = "";
      for (const [name, guest] of Object.entries(guests)) reached += name.repeat((await untilEnd(guest)).length);
      expect({ kind, reached }).toEqual({ kind, reached: expected });
    }
  });

  test("a connection that has left a group hears no more of it", async () => {
    const room = unique();
    const client = await join(setup);
    await client.invoke("join", room);
    await client.invoke("join", room);
    await client.invoke("sendTo", "group", [room], [], "in");
    await client.invoke("leave", room);
    await client.invoke("sendTo", "group", [room], [], "out");
    await client.invoke("sendTo", "caller", [], [], "end");
    expect(await untilEnd(client)).toEqual(["in"]);
  });

  test("a hub is sent to from outside a call", async () => {
    const client = await join(setup);
    await client.invoke("announce", "noon");
    expect(await take(client.messages, 1)).toEqual(["noon"]);
  });
}

async function untilEnd({ messages }: JoinedClient): Promise<string[]> {
  const heard: string[] = [];
  for (let text = await messages.take(); text !== "end"; text = await messages.take()) heard.push(text);
  return heard;
}
