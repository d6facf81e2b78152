import { once } from "node:events";
import { connect } from "node:net";
import { invocation } from "../../../support/raw.js";
import type { Script, Table } from "../exchange.js";
import type { Trial } from "../trial.js";
import { JSON_HANDSHAKE, PING } from "../wire.js";

const headers = { accept: "text/event-stream" };

/** Each kind of request that a hub's path takes. */
const REQUESTS: Record<string, (t: Trial, link: string) => Promise<unknown>> = {
  "a poll": (t, link) => t.request("GET", link),
  "an event stream": (t, link) => t.request("GET", link, { headers }),
  "a WebSocket": (t, link) => t.upgrade(link).read(),
  POST: (t, link) => t.request("POST", link, { body: PING }),
  DELETE: (t, link) => t.request("DELETE", link),
};

/** Sends each of these requests to a fresh connection in some state. */
function each(state: string, prepare: (t: Trial) => Promise<string>, names: string[]): Record<string, Script> {
  return Object.fromEntries(
    names.map((name) => [`${name}, ${state}`, async (t: Trial) => REQUESTS[name](t, await prepare(t))]),
  );
}

async function overWebSocket(t: Trial) {
  const link = await t.negotiate();
  await t.client(link);
  return link;
}

async function overEvents(t: Trial) {
  const link = await t.negotiate();
  await (await t.events(link)).read();
  return link;
}

const ALL = Object.keys(REQUESTS);

export const statuses: Table = {
  ...each("with no id", async () => "/hub", ALL),
  ...each("with an empty id", async () => "/hub?id=", ALL),
  ...each("with an unknown id", async () => "/hub?id=unknown", ALL),
  ...each("on a WebSocket connection", overWebSocket, ALL),
  ...each("on an event stream's connection", overEvents, ALL),
  ...each("on a polling connection", (t) => t.polling(), ["an event stream", "a WebSocket", "POST", "DELETE"]),
  ...each("where only WebSockets are on", (t) => t.negotiate("/sockets"), ["a poll", "an event stream"]),
  ...each("with no id where only WebSockets are on", async () => "/sockets", ["a poll", "an event stream"]),
  ...each("with an unknown id where only WebSockets are on", async () => "/sockets?id=x", [
    "a poll",
    "an event stream",
  ]),
  ...each("where only polling is on", (t) => t.negotiate("/polls"), ["a WebSocket"]),
  ...each("with no id where only polling is on", async () => "/polls", ["a WebSocket"]),
  ...each("before any transport", (t) => t.negotiate(), ["DELETE"]),
  "POST, before any transport": async (t) => t.request("POST", await t.negotiate(), { body: JSON_HANDSHAKE }),
  "other verbs": async (t) => {
    const link = await t.negotiate();
    for (const verb of ["PUT", "PATCH", "HEAD", "OPTIONS"]) await t.request(verb, link);
  },
  "a POST whose body cannot be read": async (t) => {
    const { port, hostname } = new URL(t.server.origin);
    const head = `POST ${await t.polling()} HTTP/1.1\r\nHost: ${hostname}\r\nTransfer-Encoding: chunked\r\n\r\n`;
    const socket = connect(Number(port), hostname);
    socket.write(`${head}not a chunk\r\n`);
    const [answer] = await once(socket, "data");
    socket.destroy();
    t.note(String(answer).split("\r\n")[0]);
  },
  "an empty POST": async (t) => t.request("POST", await t.polling()),
  "an id given twice": async (t) => t.request("GET", `${await t.negotiate()}&id=other`),
  "a refused second WebSocket leaves the first alone": async (t) => {
    const link = await t.negotiate();
    const first = await t.client(link);
    await t.upgrade(link).read();
    await first.send(invocation("1", "Echo", "first")).read();
  },
  "a WebSocket that offers compression": (t) => t.upgrade("/hub", { perMessageDeflate: true }).read(),
  "a WebSocket that offers a subprotocol": (t) => t.upgrade("/hub", { protocols: ["chat"] }).read(),
  "a WebSocket that accepts an event stream": async (t) => t.upgrade("/hub", { headers }).read(),
  "a preflight from another origin": (t) =>
    t.request("OPTIONS", "/hub/negotiate", {
      headers: { origin: "https://other.example", "access-control-request-method": "POST" },
    }),
};
