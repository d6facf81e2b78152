import { randomUUID } from "node:crypto";
import { HubError } from "hubwire";
import { type Broker, memoryBroker } from "hubwire/server";
import { afterAll, beforeAll, describe, vi } from "vitest";
import { postgresBroker } from "../../src/brokers/postgres/broker.js";
import { settingsOf } from "../../src/brokers/postgres/options.js";
import { redisBroker } from "../../src/brokers/redis/broker.js";
import { type TestSupervisor, testSupervisor } from "./ipc.js";
import { postgresServer, startPostgresLink, usePostgres } from "./postgres.js";
import { redisServer, startRedis } from "./redis.js";
import { startLink } from "./redis-link.js";

/** One server's way to a broker, which a test breaks while the other servers keep theirs. */
export interface BrokerLink {
  broker: Broker;
  /** The server hears nothing, and its other calls go on. */
  dropSubscriber(): unknown;
  cut(): void;
  /** Resolves once the server has missed a message, or failed to connect, this many times more. */
  untilRefused(times: number): Promise<void>;
  restore(): void;
}

/** A broker that no other test uses. */
export interface TestBroker {
  broker: Broker;
  link(): Promise<BrokerLink>;
}

/** Declares the same tests for each kind of broker. */
export function onEachBroker(declare: (newBroker: () => TestBroker, isRedis: boolean) => void) {
  describe("on the memory broker", () =>
    declare(() => {
      const broker = memoryBroker();
      return { broker, link: async () => breakable(broker) };
    }, false));

  describe("on a supervisor's broker", () => {
    const supervisors: TestSupervisor[] = [];
    afterAll(() => Promise.all(supervisors.map(({ close }) => close())));
    declare(() => {
      const supervisor = testSupervisor();
      supervisors.push(supervisor);
      return { broker: supervisor.broker, link: async () => breakable(supervisor.broker) };
    }, false);
  });

  describe.skipIf(!redisServer)("on Redis", () => {
    let redis: Awaited<ReturnType<typeof startRedis>>;
    beforeAll(async () => {
      redis = await startRedis();
    });
    afterAll(() => redis.close());
    declare(() => {
      const prefix = randomUUID();
      const link = () => startLink(redis).then((it) => ({ ...it, broker: redisBroker(it.url, prefix) }));
      return { broker: redisBroker(redis.url, prefix), link };
    }, true);
  });

  describe.skipIf(!postgresServer)("on Postgres", () => {
    const postgres = usePostgres();
    declare(() => {
      const schema = randomUUID();
      const link = () => startPostgresLink(postgres).then((it) => ({ ...it, broker: onPostgres(it.url, schema) }));
      return { broker: onPostgres(postgres.url, schema), link };
    }, false);
  });
}

export const onPostgres = (url: string, schema: string) => postgresBroker(settingsOf(url, { schema }, "A test"));

function breakable(broker: Broker): BrokerLink {
  let state: "up" | "deaf" | "cut" = "up";
  let missed = 0;
  let report = (_connected: boolean) => {};
  const become = (next: typeof state) => () => {
    state = next;
    report(next === "up");
  };
  const heard =
    <T>(receive: (value: T) => void) =>
    (value: T) =>
      state === "up" ? receive(value) : void missed++;
  const refusing = <T extends object>(calls: T): T =>
    new Proxy(calls, {
      get: (target, name: string) =>
        state === "cut" && typeof target[name] === "function" && !/^(subscribe|watch|presence|close)$/.test(name)
          ? () => Promise.reject(new HubError("STORE_UNAVAILABLE", "The link is cut."))
          : target[name],
    });
  const connect: Broker["connect"] = (host) => {
    report = host.setConnected;
    const connection = broker.connect(host);
    return refusing({
      ...connection,
      subscribe: (channel, receive) => connection.subscribe(channel, heard(receive)),
      presence(hub) {
        const table = connection.presence(hub);
        return refusing({ ...table, watch: (listener) => table.watch(heard(listener)) });
      },
    });
  };
  return {
    broker: { name: broker.name, connect },
    dropSubscriber: become("deaf"),
    cut: become("cut"),
    restore: become("up"),
    async untilRefused(times) {
      const goal = missed + times;
      await vi.waitUntil(() => missed >= goal, { timeout: 15_000, interval: 10 });
    },
  };
}
