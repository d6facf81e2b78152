import { contract, method, typed } from "hubwire";
import { type HubOptions, implement } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { AsyncQueue, deferred, take } from "../../../test/support/async.js";
import { recordingLogger } from "../../../test/support/serve.js";
import { reaches } from "../../../test/support/states.js";

const rooms = contract("Rooms", {
  server: {
    join: method({ args: [typed<string>()] }),
    look: method({ returns: typed<unknown>() }),
    follow: method(),
    signOut: method(),
  },
});

function open(options: HubOptions<typeof rooms> = {}) {
  const log = recordingLogger();
  const followed = vi.fn();
  const roomsHub = implement(
    rooms,
    {
      join(call, room) {
        call.connection.data.last = room;
        return call.groups.add(call.connection.id, room);
      },
      look: async ({ connection, groups, users }) => ({
        ...connection.data,
        rooms: await groups.of(connection.id),
        online: await users.online(),
      }),
      follow(call) {
        call.groups.watch(followed, { signal: call.signal });
        call.users.watch(followed);
      },
      signOut: (call) => call.users.close(call.user?.id ?? "", "Signed out."),
    },
    options,
  );
  const hub = testHub(roomsHub, { logger: log });
  onTestFinished(hub.close);
  const enter = async (id: string | undefined, ...names: string[]) => {
    const client = await hub.connect({ user: id ? { id } : undefined });
    for (const name of names) await client.server.join(name);
    return client;
  };
  return { hub, enter, log, followed };
}

test("two tabs are two members and one user, and a guest is no user", async () => {
  const { hub, enter } = open();
  const tabs = [await enter("ann", "ops"), await enter("ann", "ops", "dev")];
  const guest = await enter(undefined, "ops");
  await enter("bob");
  const anns = tabs.map(({ connectionId }) => ({ connectionId, userId: "ann" }));

  expect(await hub.groups.members("ops")).toEqual([...anns, { connectionId: guest.connectionId }]);
  expect([await hub.groups.count("ops"), await hub.groups.count("none")]).toEqual([3, 0]);
  expect(await hub.groups.users("ops")).toEqual(["ann"]);
  expect(await hub.users.connections("ann")).toEqual(anns);
  expect(await hub.connections.count()).toBe(4);
  expect(await hub.connections.list()).toHaveLength(4);
  expect(await tabs[1].server.look()).toEqual({ last: "dev", rooms: ["ops", "dev"], online: ["ann", "bob"] });
});

test("a user comes online with the first tab and goes offline with the last", async () => {
  const { hub, enter } = open();
  const events = new AsyncQueue<string>();
  hub.users.watch(({ type, userId }) => events.put(`${userId} ${type}`));
  const tabs = [await enter("ann"), await enter("ann")];
  await tabs[0].close();
  await enter("bob");
  await tabs[1].close();
  expect(await take(events, 3)).toEqual(["ann online", "bob online", "ann offline"]);
});

test("each real join and leave is reported once, also a leave by disconnecting", async () => {
  const { hub, enter } = open();
  const events = new AsyncQueue<string>();
  hub.groups.watch(({ type, group, userId }) => events.put(`${userId} ${type} ${group}`));
  const ann = await enter("ann", "ops", "ops", "dev");
  for (const name of ["ops", "ops", "none"]) await hub.groups.remove(ann.connectionId, name);
  ann.drop({ resume: false });
  expect(await take(events, 4)).toEqual(["ann join ops", "ann join dev", "ann leave ops", "ann leave dev"]);
});

test("a connection that resumes has never left", async () => {
  const { hub, enter, followed } = open();
  const ann = await enter("ann", "ops");
  hub.groups.watch(followed);
  hub.users.watch(followed);
  ann.drop();
  await ann.restore();
  expect(await ann.server.look()).toEqual({ last: "ops", rooms: ["ops"], online: ["ann"] });
  expect(followed).not.toHaveBeenCalled();
});

test("a listener that throws is logged, and one that is stopped hears no more", async () => {
  const { hub, enter, log, followed } = open();
  const stopper = new AbortController();
  hub.users.watch(() => Promise.reject(new Error("Oops.")));
  hub.users.watch(followed, { signal: stopper.signal });
  hub.users.watch(followed, { signal: AbortSignal.abort() });
  hub.users.watch(followed)();
  await enter("ann", "ops");
  stopper.abort();
  await enter("bob", "ops");
  expect(followed.mock.calls).toEqual([[{ type: "online", userId: "ann" }]]);
  expect(log.at("error")).toHaveLength(2);
});

test("a user signs out of all tabs, each is shown why, and others stay", async () => {
  const { hub, enter } = open();
  const tabs = [await enter("ann"), await enter("ann")];
  await enter("bob");
  tabs[0].server.signOut().catch(() => {});
  for (const tab of tabs) {
    const { error } = await reaches(tab, "closed");
    expect(error).toMatchObject({ code: "CLOSED_BY_SERVER", message: expect.stringContaining("Signed out.") });
  }
  expect(await hub.users.online()).toEqual(["bob"]);
});

test("a connection that is closed with allowReconnect comes back with no groups and no data", async () => {
  const left = deferred<unknown>();
  const { hub, enter } = open({ onDisconnected: (_call, disconnect) => left.resolve(disconnect) });
  const ann = await enter("ann", "ops");
  const reconnecting = reaches(ann, "reconnecting");
  await hub.connections.close(ann.connectionId, "Moving.", { allowReconnect: true });
  expect(await left.promise).toMatchObject({ reason: "kicked", error: { message: "Moving." }, groups: ["ops"] });
  await reconnecting;
  expect(await ann.server.look()).toEqual({ rooms: [], online: ["ann"] });
});

test("nothing of a connection is left once it has ended, whatever is done with its id", async () => {
  const { hub, enter } = open({ onDisconnected: (call) => call.groups.add(call.connection.id, "ghosts") });
  const { connectionId } = await enter("ann", "ops");
  await hub.users.close("ann");
  await hub.groups.add(connectionId, "late");
  await hub.connections.close(connectionId);
  await hub.close();
  expect(await hub.groups.of(connectionId)).toEqual([]);
  expect(hub.server.stats()).toMatchObject({ connections: 0, groups: 0, users: 0 });
});

test("listeners that a call added outlive the call, and end with its connection", async () => {
  const { hub, enter, followed } = open();
  const ann = await enter("ann");
  await ann.server.follow();
  await enter("bob", "ops");
  expect(followed).toHaveBeenCalledTimes(2);
  await hub.users.close("ann");
  await enter("cat", "ops");
  expect(followed).toHaveBeenCalledTimes(2);
});
