import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ROUTES } from "../../../src/fronts/gateway/routes.js";
import { rawClient } from "../../support/raw.js";
import { DATED, gateway, message, sign, V1 } from "./back-end.js";

/** Ann and Bob are in the room, and Ann is in the hall as well, both as a user. Cy is in nothing. */
async function scene() {
  const started = await gateway();
  const clients = {
    ann: await started.connect("ann"),
    bob: await started.connect("bob"),
    cy: await started.connect("cy"),
  };
  for (const path of ["room/users/ann", "room/users/bob", "hall/users/ann"])
    await started.rest("PUT", `${V1}/groups/${path}`);
  const fill = (path: string) => path.replace(/\{(\w+)\}/g, (_, name) => clients[name]?.id ?? name);
  /** Who is connected, and who hears each group. */
  async function state() {
    const shown: string[] = [];
    for (const group of ["room", "hall"]) await started.rest("POST", `${V1}/groups/${group}`, { body: message(group) });
    for (const [name, client] of Object.entries(clients)) {
      const { status } = await started.rest("HEAD", `${V1}/connections/${client.id}`);
      shown.push(`${name}:${status === 200 ? await client.heard() : (await client.next()).error}`);
    }
    return shown.join(" ");
  }
  return { ...started, ...clients, fill, state };
}

const SAME = "ann:room,hall bob:room cy:";
type Row = [method: string, path: string, status: number, after?: string];

const inBoth = (base: string): Row[] => [
  ...["GET", "HEAD"].flatMap((method): Row[] => [
    [method, `${base}/connections/{ann}`, 200, SAME],
    [method, `${base}/users/ann`, 200, SAME],
    [method, `${base}/groups/room`, 200, SAME],
  ]),
  ["PUT", `${base}/groups/room/connections/{cy}`, 200, "ann:room,hall bob:room cy:room"],
  ["DELETE", `${base}/groups/room/connections/{ann}`, 200, "ann:hall bob:room cy:"],
];
const SENDS: Row[] = [
  [V1, ""],
  [DATED, "/:send"],
].flatMap(([base, send]): Row[] => [
  ["POST", `${base}${send}`, 202, "ann:hi,room,hall bob:hi,room cy:hi"],
  ["POST", `${base}${send}?excluded={ann}&excluded={cy}`, 202, "ann:room,hall bob:hi,room cy:"],
  ["POST", `${base}/users/bob${send}`, 202, "ann:room,hall bob:hi,room cy:"],
  ["POST", `${base}/groups/room${send}?excluded={bob}`, 202, "ann:hi,room,hall bob:room cy:"],
  ["POST", `${base}/connections/{cy}${send}`, 202, "ann:room,hall bob:room cy:hi"],
]);
const OTHERS: Row[] = [
  ...inBoth(V1),
  ["DELETE", `${V1}/connections/{bob}?reason=bye`, 202, "ann:room,hall bob:bye cy:"],
  ["PUT", `${V1}/groups/hall/users/cy`, 202, "ann:room,hall bob:room cy:hall"],
  ["DELETE", `${V1}/groups/room/users/ann`, 202, "ann:hall bob:room cy:"],
  ["GET", `${V1}/groups/room/users/ann`, 200, SAME],
  ["HEAD", `${V1}/groups/room/users/ann`, 200, SAME],
  ["DELETE", `${V1}/users/ann/groups`, 200, "ann: bob:room cy:"],
  ...inBoth(DATED),
  ["DELETE", `${DATED}/connections/{bob}?reason=bye`, 200, "ann:room,hall bob:bye cy:"],
  ["POST", `${DATED}/:closeConnections?reason=bye&excluded={bob}`, 204, "ann:bye bob:room cy:bye"],
  ["POST", `${DATED}/users/ann/:closeConnections?reason=bye`, 204, "ann:bye bob:room cy:"],
  ["POST", `${DATED}/groups/room/:closeConnections?reason=bye`, 204, "ann:bye bob:bye cy:"],
  ["DELETE", `${DATED}/connections/{ann}/groups`, 200, "ann: bob:room cy:"],
  ["PUT", `${DATED}/users/cy/groups/hall`, 200, "ann:room,hall bob:room cy:hall"],
  ["DELETE", `${DATED}/users/ann/groups/room`, 204, "ann:hall bob:room cy:"],
  ["GET", `${DATED}/users/ann/groups/room`, 200, SAME],
  ["HEAD", `${DATED}/users/ann/groups/room`, 200, SAME],
  ["DELETE", `${DATED}/users/ann/groups`, 204, "ann: bob:room cy:"],
  ["POST", `${DATED}/:generateToken`, 200, SAME],
  ["GET", `${DATED}/groups/room/connections`, 200, SAME],
];
const INVOKE: Row = ["POST", `${DATED}/connections/{cy}/:invoke`, 200, SAME];
const ROWS = [...SENDS, ...OTHERS, INVOKE];
const BAD_BODIES = [
  "",
  "{",
  "[]",
  "{}",
  '{"target":""}',
  '{"target":7}',
  '{"target":"a","arguments":{}}',
  Buffer.of(255),
];

test("the table has every route that the gateway serves", () => {
  const covered = ([method, path]: (typeof ROUTES)[number]) =>
    ROWS.some((row) => row[0] === method && new RegExp(`^${path.replace(/\{\w+\}/g, "[^/?]+")}(\\?|$)`).test(row[1]));
  expect(ROUTES.filter((route) => route[3] && !covered(route))).toEqual([]);
});

test.each(ROWS)(
  "%s %s refuses bad tokens and bodies, and then does its work",
  async (method, template, status, after) => {
    const { rest, fill, state, clientToken, endpoint, cy, logs } = await scene();
    const path = fill(template);
    const aud = endpoint + path.split("?")[0];
    const invokes = template === INVOKE[1];
    const takesBody = invokes || SENDS.some((row) => row[0] === method && row[1] === template);
    const body = takesBody ? message("hi") : "";

    const forged = sign({ aud }, { key: "another key" });
    for (const token of [null, forged, sign({ aud, exp: 1 }), sign({ aud: `${aud}x` }), clientToken()])
      expect(await rest(method, path, { body, token })).toMatchObject({ status: 401, code: "Error.Unauthorized" });
    for (const bad of takesBody ? BAD_BODIES : [])
      expect(await rest(method, path, { body: bad })).toMatchObject({ status: 400, code: "Error.BadRequest" });
    expect((await rest(method, path, { body: Buffer.alloc(2 ** 20 + 1) })).status).toBe(413);
    expect((await rest(method, path.replace("/chat", "/9chat"), { body })).status).toBe(400);
    expect(await state()).toBe(SAME);

    const answer = rest(method, path, { body });
    if (invokes) cy.send({ type: 3, invocationId: (await cy.next()).invocationId });
    expect((await answer).status).toBe(status);
    expect(await state()).toBe(after);
    expect(logs).toEqual([]);
  },
);

test.each([V1, DATED])("%s says by a header what is missing", async (base) => {
  const { rest } = await scene();
  const inGroup = base === V1 ? "groups/hall/users/bob" : "users/bob/groups/hall";
  for (const [method, path, code] of [
    ["HEAD", "connections/nobody", "Warning.Connection.NotExisted"],
    ["HEAD", "users/nobody", "Warning.User.NotExisted"],
    ["HEAD", "groups/nobody", "Warning.Group.NotExisted"],
    ["GET", inGroup, "Info.User.NotInGroup"],
    ["PUT", "groups/room/connections/nobody", "Error.Connection.NotExisted"],
    ["DELETE", "groups/room/connections/nobody", "Error.Connection.NotExisted"],
  ])
    expect(await rest(method, `${base}/${path}`)).toMatchObject({ status: 404, code });
});

test("a route that is left out answers 501, and the docs list it", async () => {
  const { rest } = await gateway();
  const docs = readFileSync(new URL("../../../docs/gateway.md", import.meta.url), "utf8").split("501")[1];
  const left = ROUTES.filter((route) => !route[3]);
  expect(left).toHaveLength(6);
  for (const [method, template] of left) {
    const path = template.replace(/[{}]/g, "");
    expect((await rest(method, path)).status).toBe(501);
    expect((await rest(method, path, { token: null })).status).toBe(401);
    expect(docs).toContain(`${method} ${template.replace("/api/hubs/{hub}", "")}`);
  }
});

test("health needs no token, and other mistakes are named", async () => {
  const { rest } = await gateway();
  for (const path of ["/api/health", "/api/v1/health"])
    for (const method of ["GET", "HEAD"]) expect((await rest(method, path, { token: null })).status).toBe(200);
  expect(await rest("GET", "/63686174/negotiate")).toMatchObject({ status: 404, code: "Error.NoSuchRoute" });
  expect(await rest("GET", V1)).toMatchObject({ status: 405, headers: { allow: "POST" } });
  for (const [method, path, word] of [
    ["POST", `${DATED}/:send?api-version=`, "api-version"],
    ["GET", `${V1}/groups/%ff`, "percent"],
    ["GET", `${V1}/groups/%20`, "spaces"],
    ["GET", `${V1}/groups/${"g".repeat(1025)}`, "1024"],
    ["PUT", `${V1}/groups/room/users/ann?ttl=-1`, "ttl"],
    ["POST", `${DATED}/:generateToken?minutesToExpire=0`, "minutesToExpire"],
    ["GET", `${DATED}/groups/room/connections?maxpagesize=201`, "maxpagesize"],
  ])
    expect(await rest(method, path)).toMatchObject({ status: 400, text: expect.stringContaining(word) });
});

test.each(["..", "a/b", ":send", "100%", "größe 😀", "__proto__"])("%s is a name like any other", async (name) => {
  const { rest, connect } = await gateway();
  const client = await connect(name);
  const part = encodeURIComponent(name);
  await rest("PUT", `${DATED}/users/${part}/groups/${part}`);
  await rest("POST", `${DATED}/groups/${part}/:send`, { body: message(1) });
  expect(await client.heard()).toEqual([1]);
});

test("a group is listed in pages", async () => {
  const { rest, connect, endpoint, ann, bob } = await scene();
  const guest = await connect();
  await rest("PUT", `${V1}/groups/room/connections/${guest.id}`);
  async function pages(query: string) {
    const all: object[][] = [];
    for (let link = `${endpoint}${DATED}/groups/room/connections?${query}`; link; ) {
      const { value, nextLink } = JSON.parse((await rest("GET", link.slice(endpoint.length))).text);
      all.push(value);
      link = nextLink;
    }
    return all;
  }
  const [a, b, c] = [
    { connectionId: ann.id, userId: "ann" },
    { connectionId: bob.id, userId: "bob" },
    { connectionId: guest.id },
  ].sort((x, y) => (x.connectionId < y.connectionId ? -1 : 1));
  expect(await pages("")).toEqual([[a, b, c]]);
  expect(await pages("maxpagesize=2")).toEqual([[a, b], [c]]);
  expect(await pages("maxpagesize=1&top=2")).toEqual([[a], [b]]);
});

test("a minted token lets its user in", async () => {
  const { rest, url } = await gateway();
  const { token } = JSON.parse((await rest("POST", `${DATED}/:generateToken?userId=dee&minutesToExpire=2`)).text);
  const { exp, iat } = JSON.parse(Buffer.from(token.split(".")[1], "base64url").toString());
  expect((exp - iat) / 60).toBeCloseTo(2, 1);
  await rawClient(`${url}/client/?hub=chat&access_token=${token}`);
  expect((await rest("HEAD", `${V1}/users/dee`)).status).toBe(200);
});

describe(":invoke", () => {
  test.each([
    ['"result":[9007199254740993,"9007199254740993"]', 200, '{"result":[9007199254740993,"9007199254740993"]}'],
    ['"error":"No."', 502, '{"code":"Error.Client.Failed","message":"No."}'],
  ])("passes on %s", async (field, status, text) => {
    const { rest, connect } = await gateway();
    const client = await connect();
    const answer = rest("POST", `${DATED}/connections/${client.id}/:invoke`, { body: message() });
    client.ws.send(`{"type":3,"invocationId":"${(await client.next()).invocationId}",${field}}\x1e`);
    expect(await answer).toMatchObject({ status, text });
  });

  test("waits for 30 s, then answers 504, and takes no late answer for the next one", async () => {
    const { rest, connect } = await gateway();
    const client = await connect();
    const ask = () => rest("POST", `${DATED}/connections/${client.id}/:invoke`, { body: message() });
    const question = async (): Promise<string> => {
      const { type, invocationId } = await client.next();
      return type === 1 ? invocationId : question();
    };
    const reply = (invocationId: string, result: string) => client.send({ type: 3, invocationId, result });
    // The clock stays real, so that the connection does not time out as well.
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());

    const slow = ask();
    const slowId = await question();
    await vi.advanceTimersByTimeAsync(29_999);
    reply(slowId, "just in time");
    expect(await slow).toMatchObject({ status: 200, text: '{"result":"just in time"}' });

    const unanswered = ask();
    const lateId = await question();
    await vi.advanceTimersByTimeAsync(30_000);
    expect(await unanswered).toMatchObject({
      status: 504,
      text: expect.stringContaining("did not answer in 30000 ms"),
    });

    const next = ask();
    const nextId = await question();
    reply(lateId, "late");
    reply(nextId, "fresh");
    expect(await next).toMatchObject({ status: 200, text: '{"result":"fresh"}' });
  });

  test("answers 404 for a client that leaves or has left", async () => {
    const { rest, connect } = await gateway();
    const client = await connect();
    const ask = () => rest("POST", `${DATED}/connections/${client.id}/:invoke`, { body: message() });
    const answer = ask();
    await client.next();
    client.ws.close();
    expect([(await answer).status, (await ask()).status]).toEqual([404, 404]);
  });
});
