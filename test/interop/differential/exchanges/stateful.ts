import { invocation } from "../../../support/raw.js";
import { inBothModes, type Table } from "../exchange.js";
import type { Socket } from "../socket.js";
import type { Trial } from "../trial.js";
import { PING, packed, streamCall } from "../wire.js";

const ack = (sequenceId: number) => ({ type: 8, sequenceId });
const sequence = (sequenceId: number) => ({ type: 9, sequenceId });
const echo = (id: string) => invocation(id, "Echo", id);

async function connect(t: Trial, version = 2, protocol = "json") {
  const link = await t.negotiate("/stateful");
  return { link, socket: await t.client(link, { protocol, version }) };
}

/** Makes two calls and reads their results, after acknowledging `acknowledged` between them. */
async function twoCalls(t: Trial, acknowledged = 0) {
  const { link, socket } = await connect(t);
  await socket.send(echo("a")).read();
  await socket.send(ack(acknowledged), echo("b")).read();
  return { link, socket };
}

/** Cuts the socket and opens another. The request between them lets the server notice the cut. */
async function resume(t: Trial, link: string, socket: Socket) {
  socket.ws.terminate();
  await t.quietly("DELETE", link);
  return t.socket(link);
}

export const stateful: Table = {
  "an Ack counts calls, refused ones too, and no pings": async (t) => {
    const { socket } = await connect(t);
    // A tick may fall between the messages, so only the last Ack is certain.
    socket.ignored = /"sequenceId":[12]\}/;
    await socket
      .send(
        PING,
        invocation(undefined, "Missing"),
        PING,
        { type: 5, invocationId: "9" },
        invocation(undefined, "Nothing"),
      )
      .read();
  },
  "Ack and Sequence in MessagePack": async (t) => {
    const { link, socket } = await connect(t, 2, "messagepack");
    await socket.send(packed([1, {}, null, "Nothing", []])).read();
    await (await resume(t, link, socket)).read();
  },
  "a resume replays what was not acknowledged": async (t) => {
    const { link, socket } = await twoCalls(t);
    await (await resume(t, link, socket)).read(3);
  },
  "a resume leaves out what was acknowledged": async (t) => {
    const { link, socket } = await twoCalls(t, 1);
    await (await resume(t, link, socket)).read(2);
  },
  "a resume drops calls that were already handled": async (t) => {
    const { link, socket } = await twoCalls(t, 1);
    const resumed = await resume(t, link, socket);
    await resumed.read(2);
    await resumed.send(sequence(1), echo("a"), echo("b"), echo("c")).read();
  },
  "a stream outlives its socket": async (t) => {
    const { link, socket } = await connect(t);
    await socket.send(streamCall("1", "Idle")).read();
    const resumed = await resume(t, link, socket);
    await resumed.read(2);
    await resumed.send(sequence(2), { type: 5, invocationId: "1" }).read();
  },
  "a new socket, while the old one is live": async (t) => {
    const { link, socket } = await twoCalls(t, 1);
    await t.upgrade(link).read(3);
    await socket.readToCloseFrame();
  },
  "a new socket, while the old one is half open": async (t) => {
    const { link, socket } = await twoCalls(t, 1);
    socket.ws.pause();
    await t.upgrade(link).read(3);
  },
  "an Ack for more than was sent": async (t) => (await twoCalls(t, 99)).socket.send(echo("c")).read(),
  ...inBothModes("a Sequence from the future", async (t) => (await twoCalls(t)).socket.send(sequence(9)).readToEnd()),
  "a close frame is final": async (t) => {
    const { link, socket } = await twoCalls(t);
    socket.ws.close(1000);
    await socket.readToCloseFrame();
    await t.untilGone("DELETE", link);
  },
  "a Close message is final": async (t) => {
    const { link, socket } = await twoCalls(t);
    await socket.send({ type: 7 }).readToEnd();
    await t.untilGone("DELETE", link);
  },
  "version 1 of the protocol turns it off": async (t) => {
    const { link, socket } = await connect(t, 1);
    await socket.send(echo("a")).read();
    await t.upgrade(link).read();
  },
  "a resume on another transport": async (t) => t.request("GET", (await twoCalls(t)).link),
};
