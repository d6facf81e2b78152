import { startRig } from "../cluster/rig.js";
import { interleave } from "../figures.js";
import { report } from "../harness/report.js";
import { hasPostgres, startPostgres } from "./postgres.js";

const PEERS = ["hubwire", "socket-io"];
const STAGES = [
  { title: "1,000 clients, 20 messages a turn", clients: 1000, perTurn: 20, warmUpMs: 2000, runMs: 500, times: 10 },
  { title: "1,000 clients, 1 message a turn", clients: 1000, perTurn: 1, warmUpMs: 1000, runMs: 500, times: 1.4 },
  { title: "One client on each server", clients: 2, perTurn: 1, warmUpMs: 1000, runMs: 300 },
];

export default {
  id: "postgres",
  title: "Two servers and Postgres",

  async run({ quick, peers: chosen }) {
    if (!hasPostgres()) return { text: "This section is skipped: it needs Linux and PostgreSQL.", holds: true };
    const { runs, scale } = quick ? { runs: 1, scale: 0.3 } : { runs: 5, scale: 1 };
    const children = [];
    const parts = [];
    try {
      const rigs = [];
      for (const peer of chosen.filter(({ id }) => PEERS.includes(id)))
        rigs.push({ peer, run: await startRig(peer, children, startPostgres) });
      for (const stage of STAGES) {
        for (const { run } of rigs) await run(stage, Math.ceil(stage.warmUpMs * scale));
        const results = await interleave(rigs, runs, ({ run }) => run(stage, stage.runMs));
        const targets = stage.times ? [{ peer: "socket-io", times: stage.times }] : [];
        const { text, holds } = report({ unit: "delivery", targets }, results);
        parts.push({ text: `${stage.title}\n\n${text}`, holds });
      }
    } finally {
      for (const child of children.reverse()) await child.stop();
    }
    const legend = "CPU and memory are those of both servers and Postgres. Latency is to the second server's clients.";
    return { text: [legend, ...parts.map(({ text }) => text)].join("\n\n"), holds: parts.every(({ holds }) => holds) };
  },
};
