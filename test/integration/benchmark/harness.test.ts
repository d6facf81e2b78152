import { EventEmitter, once } from "node:events";
import type { AddressInfo } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocketServer } from "ws";
import { Audience } from "../../../bench/harness/audience.js";
import { Latencies } from "../../../bench/harness/latencies.js";
import { createChecker, reading } from "../../../bench/harness/readings.js";
import { report } from "../../../bench/harness/report.js";
import { highestRate } from "../../../bench/harness/search.js";
import { LightSocket } from "../../../bench/harness/websocket.js";
import { signalrWire } from "../../../bench/wire/signalr.js";

describe("the check on deliveries", () => {
  const frameOf = (...values: object[]) =>
    Buffer.from(values.map((it) => signalrWire.encode("reading", [it])).join(""));

  test("counts readings however they are framed", () => {
    const { check } = createChecker(signalrWire);
    const both = frameOf(reading(0), reading(1));
    expect([check(both, 0), check(both, 0), check(frameOf(reading(0)), 0)]).toEqual([2, 2, 1]);
  });

  test.each([
    ["lost", [reading(1)]],
    ["repeated", [reading(0), reading(0)]],
    ["reordered", [reading(1), reading(0)]],
    ["altered", [reading(0), { ...reading(1), value: 99.5 }]],
  ])("notices a %s reading, though another client's copy was right", (_, values) => {
    const { check } = createChecker(signalrWire);
    check(frameOf(reading(0), reading(1)), 0);
    expect(() => check(frameOf(...values), 0)).toThrow("was due");
  });
});

test("the light socket reads every length of frame and fragments, and reports a close", async () => {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  onTestFinished(() => server.close());
  await once(server, "listening");
  const texts = [0, 125, 126, 65_535, 65_536, 600_000].map((length) => "x".repeat(length));
  server.on("connection", (socket) =>
    socket.on("message", (echo) => {
      for (const text of texts) socket.send(text);
      socket.send("echo: ", { fin: false });
      socket.send(String(echo));
      socket.close(1000, "Done");
    }),
  );

  const client = new LightSocket((server.address() as AddressInfo).port, "/");
  const received: string[] = [];
  client.on("message", (frame) => received.push(String(frame)));
  client.on("open", () => client.send("y".repeat(200)));
  const error = await new Promise<Error>((resolve) => client.on("error", resolve));
  for (const socket of server.clients) socket.terminate();

  expect(received).toEqual([...texts, `echo: ${"y".repeat(200)}`]);
  expect(error.message).toContain("Done");
});

test("bytes that one client has checked are skipped for another, but only in their place", () => {
  const sockets = [new EventEmitter(), new EventEmitter()];
  const audience = new Audience({ ...signalrWire, keepAlive: undefined }, sockets);
  const [first, second] = audience.clients;
  const bytesOf = (seq: number) => Buffer.from(signalrWire.encode("reading", [reading(seq)]));
  audience.onArrival = () => {};
  first.until = 2;

  first.socket.reader.skip(bytesOf(0));
  first.socket.emit("message", bytesOf(0));
  first.socket.reader.done(bytesOf(0));

  expect([1, 0, 0].map((seq) => second.socket.reader.skip(bytesOf(seq)))).toEqual([0, bytesOf(0).length, 0]);
});

test("each message of a batch is timed from when it was due", () => {
  const latencies = new Latencies();
  latencies.record(100_000, 100, 1000);
  expect([0.5, 0.99, 1].map((fraction) => latencies.quantileMs(fraction))).toEqual([50, 99, 100]);
});

test.each([100, 5000])("the search finds a limit of 1,000 a second from %i", async (start) => {
  const { rate } = await highestRate(async (rate: number) => ({ p99Ms: rate <= 1000 ? 10 : 200 }), start, 3);
  expect(rate).toBeLessThanOrEqual(1000);
  expect(rate).toBeGreaterThan(1000 / 1.3);
});

test.each([
  [{ times: 10 }, [0.9, 1, 50], true, "at least 10 holds"],
  [{ times: 10 }, [0.1, 1.1, 1.2], false, "at least 10 is MISSED"],
  [{ within: 1.5 }, [14], true, "at most 1.5 holds"],
  [{ within: 1.5 }, [16], false, "at most 1.5 is MISSED"],
  [{ times: 10, peer: "absent" }, [5], true, "against absent is not judged"],
])("the target %j is judged on the median of %j µs against 10", (target, costs, holds, verdict) => {
  const resultOf = (id: string, micros: number[]) => ({
    peer: { id, name: id },
    samples: micros.map((serverMicros) => ({ serverMicros })),
  });
  const workload = { unit: "call", targets: [{ peer: "other", ...target }] };
  const results = [resultOf("hubwire", costs), resultOf("other", [10])];
  expect(report(workload, results)).toEqual({ holds, text: expect.stringContaining(verdict) });
});
