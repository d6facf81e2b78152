import { contract, dynamic, event, method } from "hubwire";
import type { Handlers } from "hubwire/server";
import { recordingCall } from "hubwire/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { failure } from "../../../test/support/async.js";

const rooms = contract("Rooms", {
  server: { join: method({ args: [z.string()], returns: z.number() }), ban: method({ args: [z.string()] }) },
  client: { joined: event({ args: [z.string()] }), confirm: method({ args: [z.string()], returns: z.boolean() }) },
});
const handlers: Handlers<typeof rooms> = {
  async join(call, room) {
    await call.groups.add(call.connection.id, room);
    call.clients.othersInGroup(room).joined(call.user?.id ?? "guest");
    return call.groups.count(room);
  },
  async ban(call, userId) {
    if (await call.clients.caller.confirm("Sure?", { signal: call.signal })) await call.users.close(userId, "Banned");
  },
};

test("a handler's sends and group changes are kept, and presence follows them", async () => {
  const call = recordingCall(rooms, { user: { id: "ann" }, groups: { ops: [{ connectionId: "b", userId: "bob" }] } });
  expect(await handlers.join(call, "ops")).toBe(2);
  expect(call.groupChanges).toEqual([{ type: "join", connectionId: "connection-1", group: "ops" }]);
  expect(call.sent).toEqual([
    { to: "groups", names: ["ops"], except: ["connection-1"], event: "joined", args: ["ann"] },
  ]);
  await call.groups.remove("b", "ops");
  expect(await call.groups.count("ops")).toBe(1);
});

test("a client's result is what the test says, and closes are kept", async () => {
  const call = recordingCall(rooms, { results: { confirm: () => true } });
  await handlers.ban(call, "bob");
  call.connection.close("Bye");
  expect(call.sent).toMatchObject([{ to: "connections", event: "confirm", args: ["Sure?"] }]);
  expect(call.closes).toEqual([
    { to: "users", names: ["bob"], reason: "Banned" },
    { to: "connections", names: ["connection-1"], reason: "Bye" },
  ]);
});

test("a result that the test did not give fails, and names the option", async () => {
  const error = await failure(recordingCall(rooms).clients.caller.confirm("Sure?"));
  expect(error.message).toBe("Say what 'confirm' returns, in the results option.");
});

test("abort aborts the signal", () => {
  const call = recordingCall(rooms);
  call.abort("Gone");
  expect(call.signal.reason).toBe("Gone");
});

test("a dynamic hub's sends are kept under the names that clients would see", () => {
  const call = recordingCall(dynamic("Any"));
  call.clients.all.send("tick", 1, 2);
  expect(call.sent).toMatchObject([{ event: "tick", args: [1, 2] }]);
});
