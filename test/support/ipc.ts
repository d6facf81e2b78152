import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Broker, memoryStore, type Store } from "hubwire/server";
import { SupervisorLink } from "../../src/adapters/node/ipc/supervisor-link.js";
import { WorkerLink, type WorkerLinkOptions } from "../../src/adapters/node/ipc/worker-link.js";
import { ipcBroker } from "../../src/brokers/ipc/broker.js";
import { BrokerService } from "../../src/brokers/ipc/service.js";
import { serveStore } from "../../src/stores/ipc/service.js";
import { ipcStore } from "../../src/stores/ipc/store.js";

interface Options extends WorkerLinkOptions {
  store?: Store;
  silenceMs?: number;
}

/** What a supervisor shares, in this process, behind a socket of the kind that its workers have. The caller closes it. */
export function testSupervisor({ store = memoryStore(), silenceMs, ...limits }: Options = {}) {
  const service = new BrokerService();
  const path = join(tmpdir(), `hubwire-${randomUUID()}.sock`);
  /** The supervisor's ends, in the order of the workers. */
  const sockets: Socket[] = [];
  const workers: { socket: Socket; link: SupervisorLink }[] = [];
  const server = createServer((socket) => {
    const link = new WorkerLink(socket, limits);
    sockets.push(socket);
    service.serve(link);
    serveStore(link, store);
  }).listen(path);

  function addWorker() {
    const socket = connect(path);
    const link = new SupervisorLink(socket, silenceMs);
    workers.push({ socket, link });
    return { socket, link, broker: ipcBroker(link), store: ipcStore(link) };
  }

  return {
    sockets,
    addWorker,
    /** Each server that connects is another worker. */
    broker: { name: "the supervisor", connect: (host) => addWorker().broker.connect(host) } satisfies Broker,
    /** Stops reading. Resolves, with the way to go on, once every worker has noticed. */
    async freeze() {
      while (sockets.length < workers.length) await once(server, "connection");
      for (const socket of sockets) socket.pause();
      const calls = workers.map(({ link }) => link.use<any, object>("none", {}).call("none"));
      await Promise.allSettled(calls);
      return () => sockets.forEach((socket) => void socket.resume());
    },
    async close() {
      for (const socket of [...sockets, ...workers.map((worker) => worker.socket)]) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

export type TestSupervisor = ReturnType<typeof testSupervisor>;
