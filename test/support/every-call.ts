import { connect, type TransportName } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { reference } from "../fixtures/reference-hub/contract.js";
import { collect, deferred, failure, range } from "./async.js";

/** Uses each kind of call once and reports what it saw. It is bundled, to run where the test runner cannot. */
export async function tryEveryCall({ transport, packed }: { transport: TransportName; packed: boolean }) {
  const welcome = deferred<string>();
  const hub = connect(reference, "/hub", {
    transports: [transport],
    protocol: packed ? messagePack : undefined,
    accessToken: () => "ada",
    retry: [],
    handlers: { welcome: welcome.resolve, question: (text) => `${text} Yes.` },
  });
  const { takenAt, photo, serial } = await hub.server.roundTrip({
    userName: "ada",
    takenAt: new Date(86_400_000),
    photo: Uint8Array.of(0, 255),
    serial: 2n ** 63n - 1n,
    countsByRoom: {},
  });
  const seen = {
    transport: hub.state.status === "connected" && hub.state.transport,
    user: (await hub.server.whoAmI()).replace(await welcome.promise, "welcomed"),
    echo: await hub.server.echo("héllo\n🌍"),
    values: [takenAt.toISOString(), [...photo], `${serial + 1n}`],
    counted: await collect(hub.server.count(3)),
    sum: await hub.server.sum(range(20_000)),
    answer: await hub.server.ask("Sure?"),
    code: (await failure(hub.server.failOpenly("No."))).code,
  };
  const stop = new AbortController();
  const items = hub.server.idle("generator", "idle", { signal: stop.signal });
  await items.next();
  stop.abort();
  const cancelled = [(await failure(items.next())).name, await hub.server.wait("idle")];
  await hub.close();
  return { ...seen, cancelled, status: hub.state.status };
}
