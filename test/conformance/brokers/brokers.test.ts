import { randomUUID } from "node:crypto";
import { memoryBroker } from "hubwire/server";
import { brokerSuite } from "hubwire/testing";
import { afterAll, beforeAll, describe, onTestFinished } from "vitest";
import { redisBroker } from "../../../src/brokers/redis/broker.js";
import { onPostgres } from "../../support/brokers.js";
import { type TestSupervisor, testSupervisor } from "../../support/ipc.js";
import { postgresServer, usePostgres } from "../../support/postgres.js";
import { redisServer, startRedis } from "../../support/redis.js";
import { ask, startCluster } from "../../support/redis-topologies.js";
import { declare } from "../../support/suites.js";

describe("the memory broker", () => declare(brokerSuite(memoryBroker)));

describe("a supervisor's broker", () => {
  let supervisor: TestSupervisor;
  const setUp = () => {
    supervisor = testSupervisor({ silenceMs: 1000 });
    onTestFinished(supervisor.close);
    return supervisor.broker;
  };
  declare(brokerSuite(setUp, { interrupt: () => supervisor.freeze().then((thaw) => thaw()) }));
});

describe.skipIf(!redisServer)("the broker on one Redis", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.close());
  const interrupt = async () => {
    for (const type of ["pubsub", "normal"]) await ask(redis, "client", "kill", "type", type);
  };
  declare(brokerSuite(() => redisBroker(redis.url, randomUUID()), { interrupt }));
});

describe.skipIf(!postgresServer)("the broker on Postgres", () => {
  const postgres = usePostgres();
  declare(brokerSuite(() => onPostgres(postgres.url, randomUUID()), { interrupt: () => postgres.terminate() }));
});

describe.skipIf(!redisServer)("the broker on a Redis Cluster", () => {
  let cluster: Awaited<ReturnType<typeof startCluster>>;
  beforeAll(async () => {
    cluster = await startCluster();
  });
  afterAll(() => cluster.close());
  declare(brokerSuite(() => redisBroker(cluster.client, randomUUID())));
});
