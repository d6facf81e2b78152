// A program for Bun or Deno. It uses each kind of member of the reference hub, and prints what came of it.
import { connect, type TransportName } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { reference } from "../../fixtures/reference-hub/contract.js";

const [url, transport, protocol] = process.argv.slice(2) as [string, TransportName, string];
let connections = 0;
const hub = connect(reference, url, {
  transports: [transport],
  protocol: protocol === "json" ? undefined : messagePack,
  messagePackCase: "pascal",
  accessToken: () => "secret",
  headers: { "x-name": "ann" },
  retry: [0, 0, 0],
  handlers: { welcome() {}, question: (text) => `${text} Yes.` },
  onConnected: () => void connections++,
});
const heard = new Promise((resolve) => hub.on.message(resolve));
const { server } = hub;

const user = (await server.whoAmI()).split("|")[1];
const sample = { userName: "Zoë 😀", takenAt: new Date(1e12), photo: Uint8Array.of(0, 255), serial: 2n ** 53n - 1n };
const { userName, takenAt, photo, serial } = await server.roundTrip({ ...sample, countsByRoom: {} });
const counted = [];
for await (const n of server.count(3)) counted.push(n);
const key = crypto.randomUUID();
for await (const _ of server.idle("generator", key)) break;
await server.sendTo("caller", [], [], "Hello");

const outcome = {
  user,
  values: [userName, takenAt.getTime(), photo instanceof Uint8Array && [...photo], `${serial}`, typeof serial],
  counted,
  cancelled: await server.wait(key),
  uploaded: await server.measure(Array.from({ length: 100 }, () => "x".repeat(10_000))),
  heard: await heard,
  asked: await server.ask("Sure?"),
  failure: await server.failOpenly("No.").catch((error) => error.code),
  // The test cuts the connection during this call.
  cut: await server.echo("cut").catch((error) => error.code),
  afterCut: await server.add(2, 3),
  connections,
};
await hub.close();
console.log(JSON.stringify(outcome));
