import { once } from "node:events";
import { decode, encode } from "@msgpack/msgpack";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { fromJson } from "../../../src/fronts/gateway/messages.js";
import { json } from "../../../src/protocol/json.js";
import { withLength } from "../../../src/protocol/messagepack.js";
import { AsyncQueue } from "../../support/async.js";
import { RS, record } from "../../support/raw.js";
import { gateway, upstream, V1 } from "./back-end.js";

const BIG = 2n ** 63n - 1n;
const pack = (value: unknown) => encode(value, { useBigInt64: true });
const framed = (value: unknown) => Buffer.from(withLength(pack(value)));
const BINARY = { "content-type": "application/octet-stream" };

async function packingClient({ url, clientToken }: Awaited<ReturnType<typeof gateway>>) {
  const ws = new WebSocket(`${url}/client/?hub=chat&access_token=${clientToken()}`);
  const frames = new AsyncQueue<Buffer>();
  onTestFinished(() => ws.terminate());
  await once(
    ws.on("message", (data) => frames.put(data as Buffer)),
    "open",
  );
  ws.send(record({ protocol: "messagepack", version: 1 }));
  await frames.take();
  return { ws, frames };
}

test("numbers keep their digits, and the body may be laid out and cased in any way", async () => {
  const started = await gateway();
  const [plain, packing] = [await started.connect(), await packingClient(started)];
  const body = `\ufeff{\r\n "Arguments" : [ ${BIG}, 1.10, "${BIG}", { "target": "a ] \\" }" } ],\n "type": 7, "Target": "m" }`;
  expect((await started.rest("POST", V1, { body })).status).toBe(202);
  await plain.next();
  expect(plain.frames.at(-1)).toBe(
    `{"type":1,"target":"m","arguments":[${BIG},1.10,"${BIG}",{"target":"a ] \\" }"}]}${RS}`,
  );
  const sent = decode((await packing.frames.take()).subarray(1), { useBigInt64: true }) as unknown[];
  expect(sent[4]).toEqual([BIG, 1.1, `${BIG}`, { target: 'a ] " }' }]);
});

test("any JSON arguments come out as they went in", () => {
  const holds = fc.property(fc.array(fc.jsonValue({ maxDepth: 4 })), fc.string({ minLength: 1 }), (args, target) => {
    const packet = fromJson(Buffer.from(JSON.stringify({ other: args, arguments: args, target }, null, 1)));
    expect(Buffer.from(packet.alone(json).bytes).toString()).toBe(record({ type: 1, target, arguments: args }));
  });
  fc.assert(holds, { seed: 11 });
});

test("messages that come framed reach each protocol as they are, and one that is missing is made", async () => {
  const started = await gateway();
  const [plain, packing] = [await started.connect(), await packingClient(started)];
  const messagepack = framed([1, {}, null, "m", [BIG, Uint8Array.of(1, 2)]]);
  const text = record({ type: 1, target: "m", arguments: ["text"] });
  for (const given of [{ json: Buffer.from(text), messagepack }, { messagepack }]) {
    expect((await started.rest("POST", V1, { body: pack(given), headers: BINARY })).status).toBe(202);
    expect(await packing.frames.take()).toEqual(messagepack);
    await plain.next();
  }
  expect(plain.frames.slice(1)).toEqual([text, `{"type":1,"target":"m","arguments":[${BIG},"AQI="]}${RS}`]);

  const bad = [[], {}, { json: text }, { json: Buffer.from(text + text) }, { messagepack: framed([7, null]) }];
  for (const body of [...bad.map(pack), "nonsense"])
    expect((await started.rest("POST", V1, { body, headers: BINARY })).status).toBe(400);
});

test("a call and its answer pass through byte for byte, in both protocols", async () => {
  const { urlTemplate, hooks } = await upstream();
  const started = await gateway({ upstreams: [{ urlTemplate, categoryPattern: "messages" }] });
  const [plain, packing] = [await started.connect(), await packingClient(started)];

  const call = `{"type":1,"invocationId":"1","target":"m","arguments":[${BIG}, 1.0]}`;
  const answer = `{"type":3,"invocationId":"1","result":[${BIG},0.10000000000000000001]}${RS}`;
  plain.ws.send(call + RS);
  const first = await hooks.take();
  expect([first.headers["content-type"], String(first.body)]).toEqual(["application/json", call]);
  first.response.end(answer);
  await plain.next();
  expect(plain.frames.at(-1)).toBe(answer);

  const packed = [1, {}, "1", "m", [BIG, new Uint8Array(200)]];
  packing.ws.send(framed(packed));
  const second = await hooks.take();
  expect([second.headers["content-type"], second.body]).toEqual(["application/x-msgpack", Buffer.from(pack(packed))]);
  second.response.end(framed([3, {}, "1", 3, [BIG, Uint8Array.of(0)]]));
  expect(await packing.frames.take()).toEqual(framed([3, {}, "1", 3, [BIG, Uint8Array.of(0)]]));
});
