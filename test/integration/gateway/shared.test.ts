import { randomUUID } from "node:crypto";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { range } from "../../support/async.js";
import { postgresServer, usePostgres } from "../../support/postgres.js";
import { invocation } from "../../support/raw.js";
import { owned, redisServer, startRedis } from "../../support/redis.js";
import { DATED, gateway, message, upstream, V1 } from "./back-end.js";

let redis: Awaited<ReturnType<typeof startRedis>>;
beforeAll(async () => {
  if (redisServer) redis = await startRedis();
});
afterAll(() => redis?.close());

const postgres = usePostgres();

const PLACES = {
  "in memory": undefined,
  "on Redis": () => ({ redis: redis.url, redisPrefix: randomUUID() }),
  "on Postgres": () => ({ postgres: postgres.url, postgresSchema: randomUUID() }),
};
const MISSING = { "on Redis": !redisServer, "on Postgres": !postgresServer };

/** A back end talks to the first, and clients to the second. */
async function pair(place: string, options: object = {}) {
  const shared = PLACES[place]?.();
  const common = { endpoint: "http://push.example.test", ...shared };
  const first = await gateway({ ...common, ...options });
  return [first, shared ? await gateway({ ...common, ...options }) : first];
}

for (const place of Object.keys(PLACES)) {
  describe.skipIf(MISSING[place])(`users' groups ${place}`, () => {
    async function scene(options?: object) {
      const [{ rest }, { connect }] = await pair(place, options);
      const status = async (method: string, group: string, user = "ann") =>
        (await rest(method, `${DATED}/users/${user}/groups/${group}`)).status;
      const inGroup = async (client: { id: string }, group: string) =>
        (await rest("GET", `${DATED}/groups/${group}/connections`)).text.includes(client.id);
      return { rest, connect, status, inGroup };
    }

    test("reach present and later connections of that hub, until the user is removed", async () => {
      const { rest, connect, status, inGroup } = await scene();
      const present = await connect("ann");
      await status("PUT", "room");
      await status("PUT", "hall");
      const later = await connect("ann");
      expect([await inGroup(present, "room"), await inGroup(later, "room")]).toEqual([true, true]);
      await connect("ann", { hub: "game" });
      expect((await rest("HEAD", "/api/v1/hubs/game/groups/room")).status).toBe(404);
      await status("DELETE", "room");
      const last = await connect("ann");
      expect([await status("HEAD", "room"), await inGroup(last, "hall")]).toEqual([404, true]);
      await rest("DELETE", `${DATED}/users/ann/groups`);
      expect([await status("HEAD", "hall"), await inGroup(await connect("ann"), "hall")]).toEqual([404, false]);
    });

    test("with ttl=0 reach only present connections", async () => {
      const { connect, status, inGroup } = await scene();
      const present = await connect("ann");
      await status("PUT", "room");
      await status("PUT", "room?ttl=0");
      expect([await inGroup(present, "room"), await inGroup(await connect("ann"), "room")]).toEqual([true, false]);
      expect(await status("HEAD", "room")).toBe(200);
    });

    test("are kept for the newest 100", async () => {
      const { connect, status, inGroup } = await scene();
      for (const n of [...range(100), 0, 100]) await status("PUT", `g${n}`);
      const client = await connect("ann");
      const found = await Promise.all([0, 1, 2, 100].map((n) => inGroup(client, `g${n}`)));
      expect(found).toEqual([true, false, true, true]);
    });

    test("are refused beyond the limit, and expire to make room", async () => {
      const { status } = await scene({ maxUsersInGroups: 1 });
      await status("PUT", "room");
      expect([await status("PUT", "room", "bob"), await status("PUT", "room?ttl=1")]).toEqual([409, 200]);
      await expect.poll(() => status("PUT", "room", "bob"), { interval: 100 }).toBe(200);
      expect(await status("HEAD", "room")).toBe(404);
    });
  });
}

describe.skipIf(!redisServer)("two gateways on Redis", () => {
  test("send to, ask and close each other's clients", async () => {
    const [{ rest }, { connect }] = await pair("on Redis");
    const client = await connect("ann");
    expect((await rest("PUT", `${V1}/groups/room/connections/${client.id}`)).status).toBe(200);
    for (const path of ["", "/users/ann", "/groups/room", `/connections/${client.id}`]) {
      await rest("POST", V1 + path, { body: `{"target":"m","arguments":["${path}",9007199254740993]}` });
      await client.next();
      expect(client.frames.at(-1)).toContain(`["${path}",9007199254740993]`);
    }
    const answer = rest("POST", `${DATED}/connections/${client.id}/:invoke`, { body: message() });
    client.ws.send(`{"type":3,"invocationId":"${(await client.next()).invocationId}","result":9007199254740993}\x1e`);
    expect((await answer).text).toBe('{"result":9007199254740993}');
    await rest("POST", `${DATED}/groups/room/:closeConnections?reason=Bye`);
    expect(await client.next()).toEqual({ type: 7, error: "Bye" });
    expect((await rest("HEAD", `${V1}/users/ann`)).status).toBe(404);
  });

  test("need no sticky sessions", async () => {
    const { urlTemplate, hooks } = await upstream(({ response }) => response.end());
    const [first, second] = await pair("on Redis", { upstreams: [{ urlTemplate, categoryPattern: "messages" }] });
    const client = await first.connect("ann", { via: second.url });
    client.send(invocation("1", "say"));
    expect(await client.next()).toEqual({ type: 3, invocationId: "1" });
    expect((await hooks.take()).headers["x-asrs-user-claims"]).toBe("nameid: ann");

    const token = first.clientToken();
    const { connectionId } = JSON.parse((await first.rest("POST", "/client/negotiate?hub=chat", { token })).text);
    const path = `/client/?hub=chat&id=${connectionId}`;
    await second.rest("GET", path, { token });
    await first.rest("POST", path, { token, body: '{"protocol":"json","version":1}\x1e' });
    expect((await second.rest("GET", path, { token })).text).toBe("{}\x1e");
    await second.rest("DELETE", path, { token });
  });

  test("keep users' groups under the keys that the docs describe", async () => {
    const { rest } = await gateway({ redis: redis.url });
    await rest("PUT", `${V1}/groups/a:b/users/ann?ttl=600`);
    const client = new Redis(redis.url);
    onTestFinished(() => client.disconnect());
    const key = 'hubwire-gateway:memberships:1:user:["chat","ann"]';
    const expiry = await client.zscore("hubwire-gateway:memberships:1:users", '["chat","ann"]');
    expect(await client.lrange(key, 0, -1)).toEqual([`${expiry}:a:b`]);
    expect(await client.pttl(key)).toBeGreaterThan(0);
  });

  test("answer 503 while Redis is away, and work again when it is back", async () => {
    const own = await owned(startRedis());
    const { rest, connect } = await gateway({ redis: own.url });
    const health = async () => (await rest("HEAD", "/api/health")).status;
    await own.kill();
    await expect.poll(health).toBe(503);
    expect((await rest("POST", V1, { body: message() })).status).toBe(503);
    expect(await (await connect("ann")).next()).toMatchObject({ type: 7, allowReconnect: true });
    await own.start();
    await expect.poll(async () => (await rest("PUT", `${V1}/groups/room/users/ann`)).status).toBe(202);
  });
});
