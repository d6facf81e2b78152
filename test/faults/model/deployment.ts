import { onTestFinished } from "vitest";
import type { Version } from "../../interop/release/release.js";
import { range } from "../../support/async.js";
import { startProxy } from "../../support/proxy.js";
import { owned, startRedis } from "../../support/redis.js";
import { ask } from "../../support/redis-topologies.js";
import { type AppServer, startServer } from "./application.js";

export interface Layout {
  readonly servers: 1 | 2;
  readonly redis: boolean;
  readonly modules: boolean;
}

/** The servers of one run, and what can go wrong with them. */
export async function startDeployment(version: Version, layout: Layout) {
  const redis = layout.redis ? await owned(startRedis()) : undefined;
  const memory = version.memoryStore();
  const ran = new Map<string, number>();
  const everStarted: AppServer[] = [];
  onTestFinished(async () => void (await Promise.all(everStarted.map(({ server }) => server.close()))));

  async function start() {
    const shared = redis
      ? { backplane: version.redisBackplane(redis.url, { leaseMs: 4000 }), store: version.redisStore(redis.url) }
      : { store: memory };
    const started = await startServer(version, layout.modules, ran, shared);
    everStarted.push(started);
    return started;
  }
  const servers = await Promise.all(range(layout.servers).map(start));

  return {
    version,
    layout,
    ran,
    servers,
    everStarted,
    /** One client's way in: to the server in one place or, with none, to each in turn. */
    async balancer(place: number | undefined) {
      const proxy = await startProxy(0);
      let turn = 0;
      // As with a health check, a server that is closing gets no new sockets while there is another.
      const healthy = () => servers.filter(({ server }) => !server.closing || servers.length === 1);
      proxy.redirect(() => (place === undefined ? healthy()[turn++ % healthy().length] : servers[place]).port);
      return { ...proxy, origin: `http://127.0.0.1:${proxy.port}` };
    },
    async replace(place: number) {
      await servers[place].server.close();
      servers[place] = await start();
    },
    /** With `save`, Redis keeps all of its data. Otherwise it goes back to what it last saved. */
    async restartRedis(save: boolean) {
      if (save) await ask(redis!, "shutdown", "save").catch(() => {});
      await redis!.kill();
      await redis!.start();
    },
  };
}

export type Deployment = Awaited<ReturnType<typeof startDeployment>>;
