import { invocation } from "../../../support/raw.js";
import { answering, inBothModes, type Script, type Table } from "../exchange.js";
import { JSON_HANDSHAKE, PING, streamCall } from "../wire.js";
import { heldPoll, lastPoll } from "./http-transports.js";

const refused =
  (how: string): Script =>
  async (t) =>
    (await t.client(`/hub?refuse=${how}`)).readToEnd();

const closing =
  (code?: number, reason?: string): Script =>
  async (t) => {
    const socket = await t.client();
    socket.ws.close(code, reason);
    await socket.readToCloseFrame();
  };

export const closes: Table = {
  "by the application": answering(2, invocation(undefined, "Abort")),
  "by the application, in a call that wants an answer": answering(3, invocation("1", "Abort")),
  "by a Close message": answering(2, { type: 7 }),
  "by a Close message with an error": answering(2, { type: 7, error: "Bye.", allowReconnect: true }),
  "by a close frame": closing(1000),
  "by a close frame with no code": closing(),
  "by a close frame with a code and a reason": closing(4000, "Bye."),
  ...inBothModes("by a HubException in the connected hook", refused("openly")),
  ...inBothModes("by any other exception in the connected hook", refused("secretly")),
};

const stopping = (run: Script) => ({ run, ownServer: true });

export const shutdown: Table = {
  "an idle WebSocket": stopping(async (t) => {
    const socket = await t.client();
    await socket.send(invocation("1", "Nothing")).read();
    await Promise.all([t.server.stop(), socket.readToEnd()]);
  }),
  "an open stream": stopping(async (t) => {
    const socket = await t.client();
    await socket.send(streamCall("1", "Idle")).read();
    await Promise.all([t.server.stop(), socket.readToEnd()]);
  }),
  "before the handshake": stopping(async (t) => {
    const socket = await t.socket();
    await Promise.all([t.server.stop(), socket.readToEnd()]);
  }),
  "an event stream": stopping(async (t) => {
    const link = await t.negotiate();
    const events = await t.events(link);
    await events.read();
    await t.quietly("POST", link, { body: JSON_HANDSHAKE });
    await events.read();
    await Promise.all([t.server.stop(), events.read().then(events.read)]);
  }),
  "a held poll": stopping(async (t) => {
    const { held } = await heldPoll(t, await t.polling());
    await t.server.stop();
    t.note(lastPoll(await held));
  }),
};

const brief = (run: Script) => ({ run, profile: "brief" }) as const;

const fallingSilent: Script = async (t) => (await t.client()).send(PING).readToEnd();

export const timeouts: Table = {
  "no handshake": brief(async (t) => (await t.socket()).readToEnd()),
  "half a handshake": brief(async (t) => (await t.socket()).send('{"protocol":').readToEnd()),
  "a client that pings and falls silent": brief(fallingSilent),
  "a client that pings and falls silent, with detailed errors": { profile: "brief-detailed", run: fallingSilent },
  "a client that never pings is pinged, and outlives the timeout": brief(async (t) => {
    const socket = await t.client();
    socket.ignored = undefined;
    await socket.read(4);
  }),
  "a ping on an event stream": brief(async (t) => {
    const link = await t.negotiate();
    const events = await t.events(link);
    await t.quietly("POST", link, { body: JSON_HANDSHAKE });
    for (let count = 0; count < 3; count++) await events.read();
  }),
  "polls return empty, and never with a ping": brief(async (t) => {
    const link = await t.polling();
    for (let count = 0; count < 3; count++) await t.request("GET", link);
  }),
  "a negotiation that is never used": brief(async (t) => {
    const link = await t.negotiate();
    await t.request("DELETE", link);
    await t.untilGone("DELETE", link);
  }),
  "a client that stops polling": brief(async (t) => t.untilGone("POST", await t.polling())),
  "a stateful client that never returns": brief(async (t) => {
    const link = await t.negotiate("/stateful");
    (await t.client(link, { protocol: "json", version: 2 })).ws.terminate();
    await t.untilGone("DELETE", link);
  }),
};
