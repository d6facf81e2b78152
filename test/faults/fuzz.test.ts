import { once } from "node:events";
import { HubError } from "hubwire";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { decodeHandshakeRequest } from "../../src/protocol/handshake.js";
import { json } from "../../src/protocol/json.js";
import { messagePack } from "../../src/protocol/messagepack.js";
import { FrameReader } from "../../src/protocol/reader.js";
import { reference } from "../fixtures/reference-hub/contract.js";
import { referenceServer } from "../fixtures/reference-hub/hub.js";
import { range } from "../support/async.js";
import { type Random, seeded } from "../support/random.js";
import { negotiate } from "../support/raw.js";
import { open, recordingLogger } from "../support/serve.js";

// `npm run fuzz` multiplies the rounds.
const SCALE = process.env.npm_lifecycle_event === "fuzz" ? 50 : 1;
const SEED = Number(process.env.FUZZ_SEED ?? 1);
const timeout = 60_000 * SCALE;

const sample = {
  UserName: "a",
  takenAt: new Date(0),
  photo: Uint8Array.of(1),
  serial: 2n ** 62n,
  countsByRoom: { a: 1 },
};
const ODD = [
  null,
  true,
  -1,
  1.5,
  2 ** 53,
  "",
  "1",
  "__proto__",
  "\ud800",
  [],
  [[]],
  {},
  { length: 1 },
  sample,
  [sample],
];
const MESSAGES: any[] = [
  { type: 1, invocationId: "1", target: "roundTrip", arguments: [sample], headers: { a: "b" } },
  { type: 1, invocationId: "2", target: "sum", arguments: [], streamIds: ["3"] },
  { type: 1, invocationId: "4", target: "ask", arguments: ["?"] },
  { type: 1, target: "join", arguments: ["room"] },
  { type: 4, invocationId: "5", target: "multiply", arguments: [1], streamIds: ["6", "7"] },
  { type: 4, invocationId: "8", target: "idle", arguments: ["node", "key"] },
  ...["3", "6", "7"].flatMap((invocationId) => [
    { type: 2, invocationId, item: 1 },
    { type: 3, invocationId },
    { type: 3, invocationId, error: "e", headers: { "hubwire-error": "null" } },
  ]),
  ...["2", "4", "5", "8"].map((invocationId) => ({ type: 5, invocationId })),
  { type: 6 },
  { type: 8, sequenceId: 2 },
  { type: 9, sequenceId: 1 },
];

function mutateBytes(random: Random, original: Uint8Array): Buffer {
  const bytes = [...original];
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const at = random.below(bytes.length + 1);
    const byte = random.below(2)
      ? random.below(256)
      : random.pick([0x1e, 0x22, 0x5b, 0x5c, 0x7b, 0x91, 0xc1, 0xc7, 0xdd, 0xdf, 0xff]);
    const inserted = random.pick([[], [byte], Array(80).fill(byte), bytes.slice(at, at + 20)]);
    bytes.splice(at, random.below(3), ...inserted);
  }
  return Buffer.from(bytes);
}

/** A message that is whole, has a field of the wrong kind, or has damaged bytes. */
function mutant(random: Random, codec: typeof json, damage: number): Buffer {
  const message = { ...random.pick(MESSAGES) };
  if (random.below(damage) === 0) message[random.pick(Object.keys(message).slice(1)) ?? "x"] = random.pick(ODD);
  const bytes = Buffer.from(codec.encode(message) as string);
  return random.below(damage) === 0 ? mutateBytes(random, bytes) : bytes;
}

const handshake = (protocol: string) => Buffer.from(`{"protocol":"${protocol}","version":2}\x1e`);

test.each([json, messagePack])(
  "$name decodes any bytes, or refuses them with an error of its own",
  { timeout },
  (codec) => {
    const random = seeded(SEED);
    const outcomes = { decoded: 0, refused: 0 };
    for (let round = 0; round < 20_000 * SCALE; round++) {
      const reader = new FrameReader(32_768);
      reader.push(mutant(random, codec, 2));
      try {
        for (let frame = reader.next(codec); frame; frame = reader.next(codec))
          (codec.decode(frame, 64) as any)?.exact?.();
        outcomes.decoded++;
      } catch (error) {
        if (!(error instanceof HubError)) throw error;
        outcomes.refused++;
      }
    }
    expect(Math.min(outcomes.decoded, outcomes.refused)).toBeGreaterThan(2000);
  },
);

test("any handshake is read, or refused with an error of its own", { timeout }, () => {
  const random = seeded(SEED);
  let refused = 0;
  for (let round = 0; round < 20_000 * SCALE; round++) {
    try {
      decodeHandshakeRequest(mutateBytes(random, handshake("json")));
    } catch (error) {
      if (!(error instanceof HubError)) throw error;
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(2000);
});

test("a server that is sent all of it lets every connection go, and serves on", { timeout }, async () => {
  const random = seeded(SEED);
  const log = recordingLogger();
  const server = referenceServer({ logger: log, disconnectTimeoutMs: 2000 });
  onTestFinished(() => server.close());
  const url = `${(await server.listen()).url}/hub`;
  for (const round of range(500 * SCALE)) {
    const codec = random.pick([json, messagePack]);
    const offer = round % 4 === 0 && (await negotiate(url, "negotiateVersion=1&useStatefulReconnect=true"));
    const ws = new WebSocket(url.replace("http", "ws") + (offer ? `?id=${offer.connectionToken}` : ""));
    const closed = once(ws, "close");
    await once(ws, "open");
    ws.send(random.below(5) === 0 ? mutateBytes(random, handshake(codec.name)) : handshake(codec.name));
    for (const _ of range(30)) ws.send(mutant(random, codec, 30));
    ws.close();
    await closed;
  }
  await expect.poll(() => server.stats()).toMatchObject({ connections: 0, groups: 0, backlogBytes: 0 });
  expect(server.stats().messagesReceived).toBeGreaterThan(2000);
  const faults = log.entries.filter(
    ({ details }) => details.err instanceof TypeError || details.err instanceof RangeError,
  );
  expect(faults).toEqual([]);
  expect(await open(reference, url).server.add(1, 2)).toBe(3);
});
