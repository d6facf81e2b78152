import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { type AddressInfo, connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { contract, event, method, typed } from "hubwire";
import { createServer, implement, type ServerOptions } from "hubwire/server";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { AsyncQueue, deferred } from "../../support/async.js";
import { bundle } from "../../support/browser.js";
import { drivers, PAIRS } from "../../support/drivers.js";
import { invocation, rawClient, rawSocket } from "../../support/raw.js";
import { recordingLogger } from "../../support/serve.js";
import { applications } from "./applications.js";
import { makeCertificate } from "./certificate.js";

const parrot = contract("Parrot", {
  server: { repeat: method({ args: [typed<string>()], returns: typed<string>() }) },
  client: { squawk: event({ args: [typed<string>()] }) },
});

function makeHubs(options: ServerOptions = {}, path = "/hub") {
  const hub = implement(parrot, { repeat: (_call, text) => text });
  const hubs = createServer({ logger: recordingLogger(), ...options }).map(path, hub);
  onTestFinished(() => hubs.close());
  return hubs;
}

/** Connects both clients in every way, checks both directions, and leaves them connected. */
async function talkInEveryWay(hubs: ReturnType<typeof makeHubs>, url: string) {
  const squawks = new AsyncQueue<string>();
  const handlers = { squawk: (text: string) => squawks.put(text) };
  const clients = await Promise.all(
    [drivers.ours, drivers.stock11].flatMap((driver) =>
      PAIRS.map((pair) => driver.open(url, { ...pair, contract: parrot, handlers })),
    ),
  );
  for (const client of clients) expect(await client.invoke("repeat", "héllo")).toBe("héllo");
  hubs.hub(parrot).clients.all.squawk("to all");
  for (const _ of clients) expect(await squawks.take()).toBe("to all");
  return clients;
}

/** Notes what keeps the process alive now, and returns the way to list what has been added since. */
function watchHandles() {
  const list = () => process.getActiveResourcesInfo().filter((kind) => kind.startsWith("TCP"));
  const before = list();
  return () => before.reduce((rest, kind) => rest.filter((_, at) => at !== rest.indexOf(kind)), list());
}

describe.each(Object.entries(applications))("beside %s", (name, start) => {
  test("hubs, routes and another WebSocket server share a port, and stop with nothing left open", async () => {
    const leftOpen = watchHandles();
    const hubs = makeHubs();
    const { http, stop } = await start(hubs);
    const origin = `http://127.0.0.1:${(http.address() as AddressInfo).port}`;
    // Given a server, `ws` refuses every upgrade that is not its own. Only `attach` can keep those from it.
    const shares = name.includes("itself");
    const other = new WebSocketServer(shares ? { noServer: true } : { server: http, path: "/other" });
    const echo = (ws: WebSocket) => ws.on("message", (data) => ws.send(data));
    other.on("connection", echo);
    if (shares)
      http.on("upgrade", (request, ...rest) => request.url === "/other" && other.handleUpgrade(request, ...rest, echo));

    const neighbour = await rawSocket(`${origin}/other`);
    const clients = await talkInEveryWay(hubs, `${origin}/hub`);
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: '{"a":1}' };
    expect(await (await fetch(`${origin}/echo`, request)).json()).toEqual({ a: 1 });
    neighbour.send({ still: "here" });
    expect(await neighbour.next()).toEqual({ still: "here" });

    neighbour.ws.close();
    await stop();
    await Promise.all(clients.map(({ closed }) => closed));
    expect(hubs.stats()).toMatchObject({ connections: 0, pendingNegotiations: 0 });
    await expect.poll(leftOpen).toEqual([]);
  });
});

test("two hub servers share one HTTP server, and either can leave first", async () => {
  const http = createHttpServer((_request, response) => response.writeHead(404).end());
  const { emit } = http;
  const [first, second] = [makeHubs({}, "/first").attach(http), makeHubs({}, "/second").attach(http)];
  await once(http.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void http.close());
  const ask = async (path: string) => {
    const raw = await rawClient(`http://127.0.0.1:${(http.address() as AddressInfo).port}${path}`);
    raw.send(invocation("1", "repeat", path));
    return (await raw.next()).result;
  };

  expect([await ask("/first"), await ask("/second")]).toEqual(["/first", "/second"]);
  await first.close();
  await expect(ask("/first")).rejects.toThrow("404");
  expect(await ask("/second")).toBe("/second");
  await second.close();
  expect([http.emit, http.listenerCount("upgrade")]).toEqual([emit, 0]);
});

describe("on its own", () => {
  test("it serves hubs and other requests over HTTP, and stops with nothing left open", async () => {
    const leftOpen = watchHandles();
    const hubs = makeHubs();
    const { url } = await hubs.listen({ onRequest: (_request, response) => response.end("ok") });
    const clients = await talkInEveryWay(hubs, `${url}/hub`);
    expect(await (await fetch(`${url}/health`)).text()).toBe("ok");
    await hubs.close();
    await Promise.all(clients.map(({ closed }) => closed));
    await expect.poll(leftOpen).toEqual([]);
  });

  test("an upgrade whose authenticate never returns does not hold up closing", async () => {
    const asked = deferred();
    const hubs = makeHubs({ closeTimeoutMs: 50, authenticate: () => new Promise(() => asked.resolve()) });
    const { url } = await hubs.listen();
    const refused = once(new WebSocket(`${url}/hub`), "error");
    await asked.promise;
    await hubs.close();
    expect(await refused).toMatchObject([{ code: "ECONNRESET" }]);
  });
});

describe("with TLS", () => {
  const tls = makeCertificate();

  // A process chooses whom it trusts when it starts, so this one is both ends, and has to end by itself.
  const program = `
    import { contract, method, typed } from "hubwire";
    import { connect } from "hubwire/client";
    import { messagePack } from "hubwire/messagepack";
    import { createServer, implement } from "hubwire/server";
    const probe = contract("Probe", { server: { how: method({ returns: typed() }) } });
    const how = ({ connection: { transport, protocol } }) => ({ transport, protocol });
    const server = createServer().map("/hub", implement(probe, { how }));
    const { url } = await server.listen({ tls: ${JSON.stringify(tls)} });
    const clients = ${JSON.stringify(PAIRS)}.map(({ transport, protocol }) =>
      connect(probe, url + "/hub", { transports: [transport], protocol: protocol === "json" ? undefined : messagePack, retry: [] }));
    console.log(JSON.stringify({ url, answers: await Promise.all(clients.map((client) => client.server.how())) }));
    await server.close();`;

  test("it serves every transport and encoding, and its process ends once it is closed", async () => {
    const scratch = mkdtempSync(join(tmpdir(), "hubwire-tls-"));
    onTestFinished(() => rmSync(scratch, { recursive: true }));
    const { code } = await bundle(program, { platform: "node" });
    const prelude = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);';
    writeFileSync(join(scratch, "main.mjs"), prelude + code);
    writeFileSync(join(scratch, "cert.pem"), tls.cert);
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: join(scratch, "cert.pem") };
    const { stdout } = await promisify(execFile)(process.execPath, ["main.mjs"], {
      cwd: scratch,
      env,
      timeout: 25_000,
    });
    expect(JSON.parse(stdout)).toEqual({ url: expect.stringMatching(/^https:/), answers: PAIRS });
  });

  test("it attaches to an HTTPS server, where a page served without TLS is another origin", async () => {
    const https = createHttpsServer(tls);
    makeHubs().attach(https);
    await once(https.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void https.close());
    const host = `127.0.0.1:${(https.address() as AddressInfo).port}`;
    const from = (origin: string) => rawClient(`https://${host}/hub`, { ca: tls.cert, origin });
    expect((await from(`https://${host}`)).ws.readyState).toBe(WebSocket.OPEN);
    await expect(from(`http://${host}`)).rejects.toThrow("403");
  });

  test("a client that never starts its TLS handshake does not hold up closing", async () => {
    const hubs = makeHubs({ closeTimeoutMs: 50 });
    const { port, url } = await hubs.listen({ tls });
    const silent = connect(port, "127.0.0.1").resume();
    const closed = once(silent, "close");
    // Connections are accepted in order, so after this one the silent one has been too.
    await rawClient(`${url}/hub`, { ca: tls.cert });
    await hubs.close();
    await closed;
    expect(silent.destroyed).toBe(true);
  });

  test.each([{}, { cert: tls.cert }, { key: "key.pem", cert: "cert.pem" }])(
    "a mistake in tls is named: %#",
    async (bad) => {
      await expect(makeHubs().listen({ tls: bad })).rejects.toMatchObject({
        code: "INVALID_OPTION",
        message: expect.stringContaining("tls"),
      });
    },
  );
});
