// Reports the HTTP routes by asking running servers. The code supplies only the paths to try.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer as createHttpServer, request } from "node:http";
import { SignJWT } from "jose";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "WebSocket"];
/** No route answers with this status, so it can stand for a request that the server did not take. */
const NOT_TAKEN = 418;
const ANSWER_LIMIT_MS = 30_000;
/** What each `{name}` in a path is sent as. */
const NAME = "sample";
const logger = { debug() {}, warn() {}, error() {} };

/** `load` imports a compiled module, by its public specifier or its path. */
export async function reportRoutes(load, modules) {
  const segments = segmentsIn(modules);
  const sections = {
    ...(await hubRoutes(load, segments)),
    gateway: await gatewayRoutes(load, segments),
    dashboard: await dashboardRoutes(load, segments),
  };
  const texts = Object.entries(sections).map(([name, lines]) => [name, ...lines.map((line) => `  ${line}`)].join("\n"));
  return `${texts.join("\n\n")}\n`;
}

/** Every word that follows a slash in a string or a regular expression, other than in the path of a module. */
function segmentsIn(modules) {
  const words = modules.flatMap(({ code }) => code.replace(/"\.[^"]*\.js"/g, "").match(/(?<=\/)[a-z][\w-]*/gi) ?? []);
  return [...new Set(words.map((word) => word.toLowerCase()))];
}

async function hubRoutes(load, segments) {
  const { contract, stream, typed } = await load("hubwire");
  const { createServer, implement } = await load("hubwire/server");
  const { serveClassic } = await load("hubwire/classic");
  const sample = contract("Sample", { server: { [NAME]: stream({ yields: typed() }) } });
  const server = createServer({ logger });
  server.map(`/${NAME}`, implement(sample, { [NAME]: () => [] }, { httpStreams: true }));
  const classic = [];
  const addAdapter = server.addAdapter.bind(server);
  server.addAdapter = (path, make) =>
    addAdapter(path, (...args) => {
      const adapter = make(...args);
      classic.push(...Object.keys({ ...adapter.requests, ...adapter.upgrades }).map((name) => `${path}/${name}`));
      return adapter;
    });
  serveClassic(server);
  return probeServer(server, {
    hub: below("/{hub}", segments),
    NDJSON: segments.map((segment) => `/{hub}/${segment}/{method}`),
    classic,
  });
}

async function dashboardRoutes(load, segments) {
  const { createServer } = await load("hubwire/server");
  const { mountDashboard } = await load("hubwire/dashboard");
  const server = createServer({ logger });
  const paths = [];
  for (const name of ["route", "map"]) {
    const add = server[name].bind(server);
    server[name] = (path, ...rest) => {
      paths.push(...(name === "map" ? below(path, segments) : [path]));
      return add(path, ...rest);
    };
  }
  await mountDashboard(server, { authorizeWrite: "local", machine: false });
  return (await probeServer(server, { paths })).paths;
}

async function gatewayRoutes(load, segments) {
  const { startGateway } = await load("hubwire/gateway");
  const { ROUTES } = await load("fronts/gateway/routes.js");
  const accessKey = randomBytes(32).toString("hex");
  const gateway = await startGateway({ accessKey, logger });
  const send = async (method, path) => {
    const isRest = path.startsWith("/api");
    const token = await new SignJWT({})
      .setProtectedHeader({ alg: "HS256" })
      .setAudience(gateway.url + (isRest ? path : `/client/?hub=${NAME}`))
      .setExpirationTime("1h")
      .sign(Buffer.from(accessKey));
    const url = gateway.url + path + (isRest ? "" : `?hub=${NAME}`);
    const { statusCode, headers } = await ask(method, url, { authorization: `Bearer ${token}` });
    // The gateway takes every request, and reads an upgrade that it has no use for as a plain GET.
    const unknown = method === "WebSocket" ? statusCode !== 101 : headers["x-ms-error-code"] === "Error.NoSuchRoute";
    return unknown ? NOT_TAKEN : statusCode;
  };
  try {
    const fixed = ["/client", "/api", "/api/v1"].flatMap((base) => below(base, segments));
    return await probe([...fixed, ...ROUTES.flatMap(([, path, , action]) => (action ? path : []))], send);
  } finally {
    await gateway.close();
  }
}

function below(base, segments) {
  return [base, ...segments.map((segment) => `${base}/${segment}`)];
}

/** Gives the routes among each list of paths. */
async function probeServer(server, lists) {
  const http = createHttpServer((raw, response) => server.handle(raw, response) || response.writeHead(NOT_TAKEN).end());
  http.on("upgrade", (raw, socket, head) => {
    if (!server.upgrade(raw, socket, head)) socket.end(`HTTP/1.1 ${NOT_TAKEN} Not taken\r\nContent-Length: 0\r\n\r\n`);
  });
  await once(http.listen(0, "127.0.0.1"), "listening");
  const send = async (method, path) => (await ask(method, `http://127.0.0.1:${http.address().port}${path}`)).statusCode;
  try {
    const routes = {};
    for (const [name, paths] of Object.entries(lists)) routes[name] = await probe(paths, send);
    return routes;
  } finally {
    await server.close();
    http.close().closeAllConnections();
  }
}

/** A line for each path and each method that it takes. A refusal of the empty request counts: a route made it. */
async function probe(paths, send) {
  const lines = [];
  for (const path of [...new Set(paths)].sort()) {
    const sent = path.replace(/\{\w+\}/g, NAME);
    // A path that has any route answers a wrong method with 405, so one request rules out the many that have none.
    if ((await send("GET", sent)) === NOT_TAKEN) continue;
    for (const method of METHODS) {
      if (![NOT_TAKEN, 405, 501].includes(await send(method, sent))) lines.push(`${method} ${path}`);
    }
  }
  return lines;
}

function ask(method, url, headers = {}) {
  const upgrade = {
    connection: "upgrade",
    upgrade: "websocket",
    "sec-websocket-version": "13",
    "sec-websocket-key": randomBytes(16).toString("base64"),
  };
  const options = method === "WebSocket" ? { headers: { ...headers, ...upgrade }, agent: false } : { method, headers };
  return new Promise((resolve, reject) => {
    request(url, { ...options, signal: AbortSignal.timeout(ANSWER_LIMIT_MS) })
      .on("response", (response) => response.on("close", () => resolve(response)).resume())
      .on("upgrade", (response, socket) => {
        socket.destroy();
        resolve(response);
      })
      .on("error", (cause) => reject(new Error(`${method} ${url} was not answered.`, { cause })))
      .end();
  });
}
