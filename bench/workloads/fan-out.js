import { Audience } from "../harness/audience.js";
import { connectClients, request } from "../harness/client.js";

export const CLIENTS = 1000;
const aTurn = (count) => `${count} message${count > 1 ? "s" : ""} a turn`;

export default [
  fanOut(20, [
    { peer: "socket-io", times: 15 },
    { peer: "aspnet", times: 2 },
    { peer: "bun", within: 1.5 },
  ]),
  fanOut(1, [
    { peer: "socket-io", times: 1.35 },
    { peer: "aspnet", times: 1.2 },
    { peer: "floor", within: 1.1 },
  ]),
  topic(20),
  topic(1),
];

/** @returns {import("../harness/catalog.js").Workload} */
function fanOut(perTurn, targets) {
  return {
    id: `fan-out-${perTurn}`,
    title: `Fan-out to 1,000 clients, ${aTurn(perTurn)}`,
    unit: "delivery",
    targets,
    prepare: async (wire, port) => sendInTurns(wire, await connectClients(wire, port, CLIENTS), "broadcast", perTurn),
  };
}

/** The same values to the same clients, through a subscription and as a plain broadcast. */
function topic(perTurn) {
  return {
    id: `topic-${perTurn}`,
    title: `A topic with 1,000 subscribers, ${aTurn(perTurn)}`,
    unit: "delivery",
    targets: [{ peer: "broadcast", within: 1.3 }],
    entrants: (peers) =>
      peers
        .filter(({ id }) => id === "hubwire")
        .flatMap((peer) => [
          { ...peer, name: "Hubwire's topic" },
          { ...peer, name: "Hubwire's broadcast", variant: "broadcast" },
        ]),

    async prepare(wire, port, variant) {
      if (variant === "broadcast") return fanOut(perTurn).prepare(wire, port);
      const sockets = await connectClients(wire, port, CLIENTS);
      await Promise.all(sockets.map((socket) => request(wire, socket, wire.stream(0, "readings", []))));
      const unpack = ({ args: [batch] }) => batch.values.map((value) => ({ name: "reading", args: [value] }));
      const decode = (frame, socket) => wire.decode(frame, socket).flatMap(unpack);
      return sendInTurns({ ...wire, decode }, sockets, "publish", perTurn);
    },
  };
}

function sendInTurns(wire, sockets, method, perTurn) {
  const audience = new Audience(wire, sockets);
  let requested = 0;
  return ({ durationMs }, latencies) =>
    audience.takeTurns(durationMs, latencies, () => {
      sockets[0].send(wire.encode(method, [requested, perTurn]));
      requested += perTurn;
      for (const client of audience.clients) client.until = requested;
    });
}
