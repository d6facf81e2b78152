import { sample } from "../harness/measure.js";
import { startGenerator, startServer } from "../harness/processes.js";
import { startRedis } from "./redis.js";

const GENERATOR = new URL("generator.js", import.meta.url);

/** Two of a peer's servers and their broker, measured as one. What it starts goes into `children`, to be stopped. */
export async function startRig(peer, children, startBroker = startRedis) {
  const broker = await startBroker();
  children.push(broker);
  const servers = [];
  while (servers.length < 2) {
    servers.push(await startServer(peer, broker.serverOptions));
    children.push(servers.at(-1));
  }

  let audience;
  async function seat(clients) {
    await audience?.generator.stop();
    const args = [peer.id, clients, ...servers.map(({ port }) => port)];
    audience = { clients, generator: startGenerator(`${peer.name}, cluster: the load generator`, GENERATOR, args) };
    children.push(audience.generator);
  }

  return async ({ clients, perTurn }, durationMs) => {
    if (audience?.clients !== clients) await seat(clients);
    const commands = [];
    let messages;
    async function usage() {
      const all = await Promise.all([broker, ...servers].map((part) => part.usage()));
      const total = (name) => all.reduce((sum, part) => sum + part[name], 0);
      commands.push(all[0].commands);
      return { cpuMicros: total("cpuMicros"), rssBytes: total("rssBytes") };
    }
    async function ask(request) {
      const answer = await audience.generator.ask(request);
      messages = answer.units / clients;
      return answer;
    }
    const figures = await sample({ usage }, { ask }, { durationMs, perTurn });
    return { ...figures, commands: (commands[1] - commands[0]) / messages };
  };
}
