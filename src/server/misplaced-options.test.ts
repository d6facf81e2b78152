import { createServer as createHttpServer } from "node:http";
import { contract, inboxContract, typed } from "hubwire";
import { mountDashboard } from "hubwire/dashboard";
import { redisStore } from "hubwire/redis";
import { createServer, implement, memoryStore } from "hubwire/server";
import { recordingCall, testHub } from "hubwire/testing";
import { expect, test } from "vitest";

const hub = implement(contract("Empty", { server: {} }), {});
const map = (options: unknown) => createServer().map("/a", hub, options as never);
const topic = (options?: unknown) => createServer().topic("a", options as never);
const inbox = (options: unknown) => createServer().inbox(inboxContract("Alerts", typed()), options as never);

test.each<[string, () => unknown]>([
  ["createServer has no 'port'. It belongs on server.listen({ port }).", () => createServer({ port: 1 } as never)],
  ['as in origins: ["https://app.example.com"]', () => createServer({ cors: { origin: "*" } } as never)],
  ["createServer has no 'authorize'. It belongs on implement", () => createServer({ authorize: "signedIn" } as never)],
  ["map has no 'authorize'. It belongs on implement", () => map({ authorize: "signedIn" })],
  ["map has no 'store'. It belongs on createServer.", () => map({ store: memoryStore() })],
  ["map has no 'toString'. The nearest", () => map({ toString: 1 })],
  ["map needs its options as an object, by name.", () => map(() => ({ id: "ann" }))],
  ["map needs its options as an object, by name.", () => map(null)],
  ["Await them first.", () => map(Promise.resolve({ authenticate() {} }))],
  ["Await them first.", () => createServer(Promise.resolve({ authenticate() {} }) as never)],
  ["implement needs its options as an object", () => implement(hub.contract, {}, (() => false) as never)],
  ["implement needs its options as an object", () => implement(hub.contract, {}, [] as never)],
  ["mountDashboard needs its options as an object", () => mountDashboard(createServer(), (() => false) as never)],
  ["retain must be like { ageMs", () => mountDashboard(createServer(), { retain: 60_000 as never })],
  ["inbox needs its options as an object", () => inbox(() => false)],
  [
    "redisStore needs its options as an object, by name. It takes: prefix.",
    () => redisStore("redis://a", "b" as never),
  ],
  ["Give a port to server.listen({ port })", () => createServer(5000 as never)],
  ["an HTTP server to server.attach(httpServer)", () => createServer(createHttpServer() as never)],
  ["What createServer is given must be its options", () => createServer((() => {}) as never)],
  ["inbox has no 'retian'. Did you mean 'retain'?", () => inbox({ retian: {} })],
  ["authenticate must be given to createServer or map", () => inbox({ authenticate() {} })],
  ["in a test from hub.connect({ user })", () => testHub(hub, { user: { id: "ann" } } as never)],
  ["or a contract and then its server", () => testHub(createServer() as never)],
  ["What testHub is given must be a hub", () => testHub(undefined as never)],
  ["A route takes no middleware", () => createServer().route("/a", () => {}, (() => {}) as never)],
  ["like { schema, retain: { count: 100 } }", () => topic(typed())],
  ["like { schema, retain: { count: 100 } }", () => topic(100)],
  ["It takes: after, before, limit.", () => topic().history(10 as never)],
  ["Read its values with for await", () => topic().subscribe((() => {}) as never)],
  ["It takes: maxBytes.", () => memoryStore(1024 as never)],
  ["recordingCall has no 'usr'. Did you mean 'user'?", () => recordingCall(hub.contract, { usr: {} } as never)],
  ["What recordingCall is given must be a contract", () => recordingCall(hub as never)],
])("what is given in the wrong place is refused with: %s", async (text, mistake) => {
  await expect(async () => mistake()).rejects.toThrow(text);
});
