import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import fanOuts, { CLIENTS } from "./fan-out.js";

const SERVER = fileURLToPath(new URL("../workers/server.js", import.meta.url));

/** Each fan-out again, with clients that negotiate: on two workers and their supervisor, and on one process. */
export default fanOuts.map((workload) => ({
  id: `workers-${workload.id}`,
  title: `On two workers: ${workload.title}`,
  unit: workload.unit,
  targets: [{ peer: "one-process", within: 1.15 }],
  entrants: (peers) =>
    peers
      .filter(({ id }) => id === "hubwire")
      .flatMap((peer) => [
        { ...peer, name: "Two workers", command: () => [process.execPath, SERVER, "2"] },
        { ...peer, name: "One process", command: () => [process.execPath, SERVER, "0"], variant: "one-process" },
      ]),

  async prepare(wire, port) {
    const tokens = [];
    while (tokens.length < CLIENTS) tokens.push(await negotiate(wire.path, port));
    // Workers take sockets in turn, so in this order half of the clients cross.
    const order = [0, 1, 3, 2];
    let next = 0;
    const negotiating = {
      ...wire,
      get path() {
        const index = next++;
        return `${wire.path}?id=${tokens[index - (index % 4) + order[index % 4]]}`;
      },
    };
    return workload.prepare(negotiating, port);
  },
}));

async function negotiate(path, port) {
  const options = { method: "POST", agent: false };
  const sent = request(`http://127.0.0.1:${port}${path}/negotiate?negotiateVersion=1`, options);
  const [response] = await once(sent.end(), "response");
  return (await json(response)).connectionToken;
}
