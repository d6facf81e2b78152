import { once } from "node:events";
import { contract, event, HubError, method, named, optional, stream, typed, upload } from "hubwire";
import { createServer, type HubOptions, type HubRequest, implement, type PathOptions } from "hubwire/server";
import { z } from "zod";

// The Hubwire twin of ProbeHub.cs and Probes.cs in test/fixtures/dotnet/server. A change to one needs the same change in the other.

/** How a server is configured: with its defaults, with detailed errors, with short timeouts, or with both. */
export type Profile = "plain" | "detailed" | "brief" | "brief-detailed";

export interface Probe {
  readonly origin: string;
  stop(): Promise<unknown>;
}

const text = z.string();
const int = z.int();
const Reading = z.object({
  sensorName: text,
  takenAt: z.date(),
  raw: z.instanceof(Uint8Array),
  serial: z.bigint(),
  level: z.number(),
  note: text.nullable(),
  countsByRoom: z.record(text, int),
});

const members = {
  server: {
    Echo: method({ args: [named("text", text)], returns: text }),
    Add: method({ args: [named("a", int), named("b", int)], returns: int }),
    Greet: method({ args: [text, optional(text)], returns: text }),
    Nothing: method(),
    Read: method({ returns: Reading }),
    Noon: method({ returns: z.date() }),
    Cycle: method({ returns: typed() }),
    Tell: method({ args: [text] }),
    Fail: method({ args: [z.boolean()] }),
    Hang: method(),
    Abort: method(),
    Count: stream({ args: [int], yields: int }),
    CountThenFail: stream({ args: [z.boolean()], yields: int }),
    Idle: stream({ yields: int }),
    NoStream: stream({ yields: int }),
    Sum: method({ args: [upload(int)], returns: int }),
    Ask: method({ returns: text }),
    User: method({ returns: text }),
    Admin: method({ args: [int], returns: int }),
  },
  client: { Told: event({ args: [text] }), Question: method({ returns: text }) },
};

const fault = (openly: boolean) => (openly ? new HubError("No luck.") : new Error("A secret."));

function probeHub(name: string, authorize?: HubOptions["authorize"]) {
  return implement(
    contract(name, members),
    {
      Echo: (_call, value) => value,
      Add: (_call, a, b) => a + b,
      Greet: (_call, who, greeting) => `${greeting ?? "Hello"}, ${who}`,
      Nothing() {},
      Read: () => ({
        sensorName: "é",
        takenAt: new Date("2024-02-29T12:30:45.678Z"),
        raw: Uint8Array.of(0, 255),
        serial: 2n ** 53n + 1n,
        level: 0.1,
        note: null,
        countsByRoom: { Hall: 300, attic: -70_000 },
      }),
      Noon: () => new Date("2024-02-29T12:00:00Z"),
      Cycle() {
        const list: unknown[] = [];
        list.push(list);
        return list;
      },
      Tell: (call, value) => call.clients.caller.Told(value),
      Fail(_call, openly) {
        throw fault(openly);
      },
      async Hang(call) {
        call.clients.caller.Told("hanging");
        await once(call.signal, "abort");
      },
      Abort: (call) => call.connection.close(),
      Count: (_call, length) => Array.from({ length }, (_, index) => index),
      async *CountThenFail(_call, openly) {
        yield 0;
        throw fault(openly);
      },
      async *Idle(call) {
        yield 0;
        if (!call.signal.aborted) await once(call.signal, "abort");
      },
      NoStream: () => null as never,
      async Sum(_call, numbers) {
        let total = 0;
        for await (const n of numbers) total += n;
        return total;
      },
      Ask: (call) => call.clients.caller.Question(),
      User: (call) => call.user?.id ?? "nobody",
      Admin: (_call, n) => n,
    },
    {
      ...(authorize && { authorize }),
      authorizeMethods: { Admin: { role: "admin" } },
      messagePackCase: "pascal",
      onConnected({ connection: { query } }) {
        if (query.has("refuse")) throw fault(query.get("refuse") === "openly");
      },
    },
  );
}

/** A token is its user's name. */
function authenticate({ token }: HubRequest) {
  if (token === undefined) return undefined;
  if (token === "forged") throw new HubError("The token is invalid.");
  const expiresAt = token === "fleeting" ? Date.now() + 3000 : undefined;
  return { id: token, roles: token === "root" ? ["admin"] : [], expiresAt };
}

const SHORT_TIMEOUTS: PathOptions = {
  handshakeTimeoutMs: 2000,
  keepAliveMs: 1000,
  clientTimeoutMs: 2000,
  pollTimeoutMs: 1000,
  disconnectTimeoutMs: 2000,
  clientResultTimeoutMs: 1000,
};

export async function startHubwireProbe(profile: Profile): Promise<Probe> {
  const logger = { debug() {}, warn() {}, error() {} };
  const server = createServer({
    ...(profile.includes("brief") && SHORT_TIMEOUTS),
    detailedErrors: profile.includes("detailed"),
    authenticate,
    logger,
    drainTimeoutMs: 200,
    closeTimeoutMs: 2000,
  })
    .map("/hub", probeHub("Hub"))
    .map("/sockets", probeHub("Sockets"), { transports: ["WebSockets"] })
    .map("/polls", probeHub("Polls"), { transports: ["LongPolling"] })
    .map("/stateful", probeHub("Stateful"), { statefulReconnect: true })
    .map("/stateless", probeHub("Stateless"), { statefulReconnect: false })
    .map("/members", probeHub("Members", "signedIn"))
    .map("/admins", probeHub("Admins", { role: "admin" }));
  const { url } = await server.listen();
  return { origin: url, stop: () => server.close() };
}

/** Asks the reference server's process for a probe server, which gets a port and options of its own. */
export async function startAspNetCoreProbe(host: string, profile: Profile): Promise<Probe> {
  const started = await fetch(`${host}/probes?profile=${profile}`, { method: "POST" });
  if (!started.ok) throw new Error(`The probe server did not start: ${started.status} ${await started.text()}`);
  const origin = await started.text();
  return { origin, stop: () => fetch(`${host}/probes?origin=${origin}`, { method: "DELETE" }) };
}
