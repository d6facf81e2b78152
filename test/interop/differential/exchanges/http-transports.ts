import { invocation, record } from "../../../support/raw.js";
import type { Table } from "../exchange.js";
import { Trial } from "../trial.js";
import { JSON_HANDSHAKE, PACKED_HANDSHAKE, packed } from "../wire.js";

async function eventStream(t: Trial, handshake: object = JSON_HANDSHAKE) {
  const link = await t.negotiate();
  const events = await t.events(link);
  await events.read();
  await t.request("POST", link, { body: handshake });
  await events.read();
  return { link, events };
}

/** Two polls at once: whichever came first is displaced, and the other is then known to be held. */
export async function heldPoll(t: Trial, link: string) {
  const polls = [t.quietly("GET", link), t.quietly("GET", link)];
  const displaced = await Promise.race(polls.map((poll, index) => poll.then(() => index)));
  // The newer poll takes its place a moment after the older is answered. One more round trip lets it.
  await t.quietly("POST", link);
  return { displaced: await polls[displaced], held: polls[1 - displaced] };
}

/** When a connection ends under a held poll, ASP.NET Core's Close message races its 204, and either may win. */
export function lastPoll({ status, body, line }: Awaited<ReturnType<Trial["quietly"]>>): string {
  const ended = status === 204 || (status === 200 && body === record({ type: 7, allowReconnect: true }));
  return ended ? "204, or a Close that allows reconnecting" : line;
}

export const httpTransports: Table = {
  "events: a call whose text has line breaks": async (t) => {
    const { link, events } = await eventStream(t);
    await t.request("POST", link, { body: invocation("1", "Echo", "one\ntwo\r\nthree é") });
    await events.read();
  },
  "events: among other accepted types": async (t) => {
    await t.events(await t.negotiate(), { accept: "text/html, TEXT/Event-Stream" });
  },
  "events: a type with parameters is a poll": async (t) =>
    t.request("GET", await t.negotiate(), { headers: { accept: "text/event-stream;q=0.5" } }),
  "events: the header for proxies": async (t) => {
    t.note(`x-accel-buffering: ${(await t.events(await t.negotiate())).headers["x-accel-buffering"]}`);
  },
  "events: a wildcard is a poll": async (t) => t.request("GET", await t.negotiate(), { headers: { accept: "text/*" } }),
  "events: MessagePack is refused": async (t) => (await eventStream(t, PACKED_HANDSHAKE)).events.read(),
  "events: closed by the server": async (t) => {
    const { link, events } = await eventStream(t);
    await t.quietly("POST", link, { body: invocation(undefined, "Abort") });
    await events.read();
    await events.read();
    await t.untilGone("POST", link);
  },
  "events: a dropped stream ends the connection": async (t) => {
    const { link, events } = await eventStream(t);
    events.drop();
    await t.untilGone("POST", link);
  },
  "polls: from the first poll to a result": async (t) => {
    const link = await t.negotiate();
    await t.request("GET", link);
    for (const body of [JSON_HANDSHAKE, invocation("1", "Echo", "é")]) {
      await t.request("POST", link, { body });
      await t.request("GET", link);
    }
  },
  // The Python client, signalrcore, starts in this order.
  "polls: a handshake before the first poll": async (t) => {
    const link = await t.negotiate();
    await t.request("POST", link, { body: JSON_HANDSHAKE });
    await t.request("GET", link);
    await t.request("GET", link);
    await t.request("POST", link, { body: invocation("1", "Echo", "é") });
    await t.request("GET", link);
  },
  "polls: a refused handshake before the first poll": async (t) => {
    const link = await t.negotiate();
    await t.request("POST", link, { body: { protocol: "xml", version: 1 } });
    await t.request("GET", link);
    await t.request("GET", link);
  },
  "events: a handshake in two POSTs before the stream": async (t) => {
    const link = await t.negotiate();
    const text = record(JSON_HANDSHAKE);
    for (const body of [text.slice(0, 5), text.slice(5)]) await t.request("POST", link, { body });
    const events = await t.events(link);
    await events.read();
    await events.read();
  },
  "a handshake and a call that are posted before a WebSocket": async (t) => {
    const link = await t.negotiate();
    for (const body of [JSON_HANDSHAKE, invocation("1", "Add", 1, 2)]) await t.request("POST", link, { body });
    await t.upgrade(link).read(3);
  },
  "polls: MessagePack": async (t) => {
    const link = await t.negotiate();
    await t.quietly("GET", link);
    for (const body of [PACKED_HANDSHAKE, packed([1, {}, "1", "Add", [1, 2]])]) {
      await t.quietly("POST", link, { body });
      await t.request("GET", link);
    }
  },
  "polls: a message split across POSTs, inside a character": async (t) => {
    const link = await t.polling();
    const bytes = Buffer.from(record(invocation("1", "Echo", "é")));
    const cut = bytes.indexOf(0xa9);
    for (const body of [bytes.subarray(0, cut), bytes.subarray(cut)]) await t.request("POST", link, { body });
    await t.request("GET", link);
  },
  "polls: a newer poll displaces an older": async (t) => {
    const link = await t.polling();
    const { displaced, held } = await heldPoll(t, link);
    t.note(displaced.line);
    await t.quietly("POST", link, { body: invocation("1", "Add", 1, 2) });
    t.note((await held).line);
  },
  "polls: an abandoned poll leaves the connection alive": async (t) => {
    const link = await t.polling();
    const impatient = new Trial(t.server);
    const { held } = await heldPoll(impatient, link);
    impatient.end();
    await held.catch(() => {});
    const next = await heldPoll(t, link);
    await t.request("POST", link, { body: invocation("1", "Add", 1, 2) });
    t.note((await next.held).line);
  },
  "polls: DELETE ends a held poll": async (t) => {
    const link = await t.polling();
    const { held } = await heldPoll(t, link);
    await t.request("DELETE", link);
    t.note(lastPoll(await held));
    await t.untilGone("POST", link);
  },
  "polls: closed by the server": async (t) => {
    const link = await t.polling();
    await t.quietly("POST", link, { body: invocation(undefined, "Abort") });
    await t.request("GET", link);
    await t.request("GET", link);
    await t.untilGone("POST", link);
  },
  "polls: a refused handshake": async (t) => {
    const link = await t.negotiate();
    await t.quietly("GET", link);
    await t.quietly("POST", link, { body: { protocol: "xml", version: 1 } });
    await t.request("GET", link);
    await t.request("GET", link);
  },
};
