import { once } from "node:events";
import { request } from "node:http";
import { gzipSync } from "node:zlib";
import { InfluxDB, Point, setLogger } from "@influxdata/influxdb-client";
import type { DashboardOptions } from "hubwire/dashboard";
import { memoryStore, type ServerOptions } from "hubwire/server";
import { expect, test } from "vitest";
import { storedAt } from "../../../test/support/command.js";
import { serveDashboard } from "../../../test/support/dashboard.js";
import { MAX_BODY_BYTES, MAX_INFLATED_BYTES } from "./body.js";
import { MAX_ITEMS } from "./store-points.js";

// The client would print the refusal that a test asks for.
setLogger({ error() {}, warn() {} });

const GZIP = { "Content-Encoding": "gzip" };
const AS_CURL = { "Content-Type": "application/x-www-form-urlencoded" };

async function serve(options: DashboardOptions = {}, serverOptions?: ServerOptions) {
  const served = await serveDashboard({ authorizeWrite: "local", ...options }, serverOptions);
  const post = async (path: string, body: string | Buffer, headers: Record<string, string> = AS_CURL) => {
    const response = await fetch(served.url + path, {
      method: "POST",
      body: new Uint8Array(Buffer.from(body)),
      headers,
    });
    return { status: response.status, ...JSON.parse((await response.text()) || "{}") };
  };
  return { ...served, post };
}

test.each([
  ["application/json", '[{"name":"m.a","value":1},{"name":"m.b","value":2}]'],
  ["application/x-ndjson", '{"name":"m.a","value":1}\n{"name":"m.b","value":2}\n'],
  ["text/csv", "m.a,m.b\n1,2\n"],
  ["text/plain", "m a=1,b=2i"],
])("%s is stored by the time of the answer, with that type or with curl's", async (type, body) => {
  for (const headers of [{ "Content-Type": type }, AS_CURL]) {
    const { post, url } = await serve();
    expect(await post("api/points", body, headers)).toMatchObject({ status: 200, accepted: 2, refused: 0 });
    expect(await storedAt(url)).toEqual(["m.a=1", "m.b=2"]);
  }
});

test.each([
  '{"name":"a","value":1}\n{"name":"a","value":\n{"name":"b","value":2}',
  '[{"name":"a","value":1},\n{"name":"a","value":"warm"},\n{"name":"b","value":2}]',
])("the bad line of %j is named, and the rest are kept", async (body) => {
  const { post, url } = await serve();
  const answer = await post("api/points", body, { "Content-Type": "application/json" });
  expect(answer).toMatchObject({ status: 400, accepted: 2, problems: [expect.stringMatching(/^Line 2: /)] });
  expect(await storedAt(url)).toEqual(["a=1", "b=2"]);
});

test("the query takes the reader's flags", async () => {
  const { post, dashboard } = await serve();
  await post("api/points?zone=+02:00&date-order=dmy", "time;a\n01/02/2024 02:00;1,5\n");
  expect(dashboard.overview().series).toMatchObject([{ from: Date.UTC(2024, 1, 1), last: 1.5 }]);
  expect(await post("api/points?zone=Mars", "a=1")).toMatchObject({
    status: 400,
    error: expect.stringMatching(/Mars/),
  });
});

test.each(["ns", "us", "ms", "s"] as const)(
  "InfluxDB's own client writes in %s, gzipped, with a token",
  async (unit) => {
    const { url, dashboard } = await serve({ authorizeWrite: { token: "w" } });
    const writer = (token: string) =>
      new InfluxDB({ url, token }).getWriteApi("org", "bucket", unit, {
        gzipThreshold: 0,
        maxRetries: 0,
        writeFailed() {},
      });
    const [right, wrong, time] = [writer("w"), writer("x"), new Date("2024-05-06T07:08:09Z")];
    const point = new Point("room air")
      .tag("at", "a,b")
      .floatField("t", 21.5)
      .stringField("note", "hi")
      .timestamp(time);
    for (const api of [right, wrong]) api.writePoint(point);
    await right.close();
    await expect(wrong.close()).rejects.toMatchObject({
      statusCode: 401,
      message: expect.stringMatching(/write token/),
    });
    expect(dashboard.overview().series).toMatchObject([{ name: "room air.t", labels: { at: "a,b" }, from: +time }]);
  },
);

test("the requests of Telegraf's outputs get the answers that they go by", async () => {
  const { post, url } = await serve();
  expect(await post("query", "q=CREATE+DATABASE+%22telegraf%22")).toEqual({
    status: 200,
    results: [{ statement_id: 0 }],
  });
  expect((await post("query", "q=SELECT+*+FROM+m")).status).toBe(400);
  expect((await fetch(`${url}ping`)).status).toBe(204);
  expect(await post("write?db=telegraf", gzipSync("m a=1u 1700000000000000000\n"), GZIP)).toEqual({ status: 204 });
  const text = expect.stringMatching(/^partial write: .*Line 2: /);
  expect(await post("api/v2/write", "m b=2\nm b=\n")).toEqual({
    status: 400,
    code: "invalid",
    message: text,
    error: text,
  });
  expect((await post("write?precision=fortnight", "m c=3 1")).status).toBe(400);
  expect(await storedAt(url)).toEqual(["m.a=1", "m.b=2"]);
});

test("a failed store is no success, and asks for the points again", async () => {
  const store = memoryStore();
  const { post } = await serve({}, { store });
  store.append = () => Promise.reject(new Error("The disk is full."));
  expect(await post("write", "m a=1")).toMatchObject({ status: 503, code: "unavailable" });
  expect((await post("api/devices", '{"id":"a"}')).status).toBe(503);
});

test("devices register, and a bad one is named", async () => {
  const { post, dashboard } = await serve();
  expect(await post("api/devices", '{"id":"a","name":"Boiler"}')).toMatchObject({ status: 200, accepted: 1 });
  const problems = [expect.stringMatching(/^Device 1: .*needs an id/)];
  expect(await post("api/devices", '[null,{"id":"b"}]')).toEqual({ status: 400, accepted: 1, refused: 1, problems });
  expect(dashboard.overview().devices.map(({ name }) => name)).toEqual(["Boiler", "b"]);
});

test("a body that is too large is refused before it ends", async () => {
  const { url } = await serve();
  for (const declared of [true, false]) {
    const headers = declared ? { "Content-Length": MAX_BODY_BYTES + 1 } : {};
    const sending = request(`${url}write`, { method: "POST", headers, agent: false }).on("error", () => {});
    sending.write(Buffer.alloc(declared ? 1 : MAX_BODY_BYTES + 1, "#"));
    expect((await once(sending, "response"))[0].statusCode).toBe(413);
    sending.destroy();
  }
});

test("each other limit has its own refusal, and the server goes on", async () => {
  const { post, url } = await serve({ maxSeries: 2 });
  const refusal = (status: number, text: RegExp) => ({ status, message: expect.stringMatching(text) });
  const bomb = gzipSync(Buffer.alloc(MAX_INFLATED_BYTES + 1, "#"));
  // More than all bodies may hold together, had a refused one kept its share.
  for (let n = 0; n < 5; n++) expect(await post("write", bomb, GZIP)).toMatchObject(refusal(413, /inflated.*32 MiB/));
  expect(await post("write", gzipSync("m x=1").subarray(0, -4), GZIP)).toMatchObject(refusal(400, /gzip/));
  expect(await post("write", "m x=1", { "Content-Encoding": "br" })).toMatchObject(refusal(415, /gzip/));
  expect(await post("api/points", "1\n".repeat(MAX_ITEMS + 1))).toMatchObject(refusal(413, /points/));
  expect(await post("write", `${"m".repeat(2 ** 20)} x=1\nm a=1`)).toMatchObject(refusal(400, /Line 1: .*longer/));
  expect(await post("write", "m b=2,c=3")).toMatchObject(refusal(400, /m\.c.*limit of 2/));
  expect(await storedAt(url)).toEqual(["m.a=1", "m.b=2"]);
});

test("advice to a poster names the query's parameters, not the command's flags", async () => {
  const { post } = await serve();
  expect((await post("api/points", "hello")).problems[0]).toContain("Check ?format= and ?delimiter=.");
  expect((await post("api/points?zone=--time", "a=1")).message).toContain('"--time". Give ?zone=UTC,');
});
