// A failure here means that users' data would no longer open. Fix the reader, and never the fixture.

import { contract, liveDocument, typed } from "hubwire";
import { connect } from "hubwire/client";
import { mountDashboard } from "hubwire/dashboard";
import { createServer, type HubServer, implement } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { postgresServer, usePostgres } from "../../support/postgres.js";
import { owned, redisServer } from "../../support/redis.js";
import { alerts, BOARD, DEVICE, FLOW, KEPT_MS, NOTICES, ODD_TOPIC, TEMPERATURE, USER, VALUES } from "./contents.js";
import { copies, recorded } from "./fixtures.js";

const TOPICS = {
  values: { name: "values", kept: VALUES },
  odd: { name: ODD_TOPIC, kept: ["odd"] },
  counted: { name: "counted", kept: [3, 4, 5] },
  aged: { name: "aged", kept: ["kept"] },
};

const postgres = usePostgres();

describe.each([
  { kind: "sqlite", inPlace: true },
  { kind: "sqlite", inPlace: false },
  { kind: "redis", inPlace: true },
  { kind: "redis", inPlace: false },
  { kind: "postgres", inPlace: false },
] as const)("version 1 in $kind, in place: $inPlace", ({ kind, inPlace }) => {
  const { positions, notifications, overview } = recorded[kind];
  const isThere = Boolean({ sqlite: true, redis: redisServer, postgres: postgresServer }[kind]);
  const check = test.runIf(isThere);

  /** The server, and a way to restart it, so that what was written on top is read from the store too. */
  async function open() {
    const openStore = await copies[kind](inPlace, postgres);
    const start = () => owned(createServer({ store: openStore() }));
    const server = await start();
    return { server, restart: () => server.close().then(start) };
  }

  check("topics keep their values and offsets, and their epochs unless restored", async () => {
    const { server, restart } = await open();
    const expected = new Map<string, unknown[]>();
    for (const [key, { name, kept }] of Object.entries(TOPICS)) {
      const saved = positions[key];
      const topic = server.topic(name, { retain: { count: 100 } });
      const first = saved.offset - kept.length + 1;
      const keptIn = (epoch: string) => kept.map((value, at) => ({ position: { epoch, offset: first + at }, value }));
      const before = await topic.history();
      expect(before.entries).toStrictEqual(keptIn(before.head.epoch));

      const added = { position: await topic.publish(7n), value: 7n };
      const { epoch, offset } = added.position;
      expect([epoch === saved.epoch, offset]).toEqual([inPlace, saved.offset + 1]);
      // In Postgres, a restored topic takes its new epoch only with its next value.
      expect(before.head.epoch).toBe(kind === "postgres" ? saved.epoch : epoch);
      const entries = keptIn(epoch);
      const resumed = await topic.history({ after: saved });
      // Redis and Postgres record where the epoch before ended, so a position that the dump holds goes on.
      const goesOn = inPlace || kind !== "sqlite";
      expect(Boolean(resumed.gap)).toBe(!goesOn);
      expect(resumed.entries).toStrictEqual(goesOn ? [added] : [...entries, added]);
      expected.set(name, [...entries, added]);
    }
    const again = await restart();
    for (const [name, entries] of expected) expect((await again.topic(name).history()).entries).toStrictEqual(entries);
  });

  // Redis expires values by itself, so its dump holds none.
  test.runIf(kind !== "redis" && isThere)(
    "what has passed its stored age is gone, and its position is not given again",
    async () => {
      const topic = (await open()).server.topic("expired", { retain: { count: 100 } });
      expect((await topic.history()).entries).toEqual([]);
      expect(await topic.publish("new")).not.toEqual(positions.expired);
    },
  );

  test.runIf(kind === "postgres" && isThere)(
    "values that were committed and not yet in their log are there",
    async () => {
      const { entries } = await (await open()).server.topic("committed").history();
      expect(entries.map(({ value }) => value)).toStrictEqual(VALUES);
    },
  );

  check("an inbox keeps its notifications and which are read", async () => {
    const { server, restart } = await open();
    const inbox = server.inbox(alerts);
    const listed = (await inbox.list(USER)).notifications;
    expect(listed).toStrictEqual(
      NOTICES.toReversed().map((value, at) => ({
        id: inPlace ? notifications[at].id : expect.any(String),
        sentAt: new Date(notifications[at].sentAt),
        read: [false, true, false, true, true][at],
        value,
      })),
    );
    expect(await inbox.unread(USER)).toBe(2);

    const id = await inbox.send(USER, "sixth");
    await inbox.markRead(USER, listed[2]!.id);
    expect((await (await restart()).inbox(alerts).list(USER)).notifications).toStrictEqual([
      { id, sentAt: expect.any(Date), read: false, value: "sixth" },
      ...listed.with(2, { ...listed[2]!, read: true }),
    ]);
  });

  check("documents keep their values and how they ended, and an open one can be taken over", async () => {
    const { server, restart } = await open();
    const names = ["open", "ended", "failed", "interrupted"];
    expect(await Promise.all(names.map((name) => server.document(name).read()))).toStrictEqual([
      { status: "open", value: BOARD },
      { status: "ended", value: { text: "ended" } },
      { status: "failed", value: { text: "failed" } },
      { status: "failed", value: { text: "half" } },
    ]);
    expect(await failuresOf(server, ["failed", "interrupted"])).toMatchObject([
      { code: "NO_CREDIT", message: expect.stringContaining("Crédit épuisé.") },
      { code: "INTERRUPTED" },
    ]);

    const editor = await server.document<typeof BOARD>("open").open(BOARD);
    editor.set(["count"], 4);
    await editor.end();
    const value = { ...BOARD, count: 4 };
    expect(await (await restart()).document("open").read()).toStrictEqual({ status: "ended", value });
  });

  check("a dashboard keeps its catalog and every point, and its series go on", async () => {
    const { server, restart } = await open();
    const mount = (on: HubServer) => mountDashboard(on, { machine: false, retain: { ageMs: KEPT_MS } });
    const series = overview.series.map(({ id }: { id: string }) => id);
    const dashboard = await mount(server);
    const { sources, series: found, devices } = dashboard.overview();
    expect({ sources, series: found }).toEqual(overview);
    expect(devices).toMatchObject([{ ...DEVICE, series: [series[0]] }]);
    expect((await dashboard.window({ series, buckets: 4000 })).series).toMatchObject([TEMPERATURE, FLOW]);
    // So few buckets are drawn from the thinned tier.
    const [coarse] = (await dashboard.window({ series: [series[1]], buckets: 4 })).series;
    expect(coarse!.v).toContain(999);
    expect(coarse!.v).toEqual(coarse!.t.map((time) => FLOW.v[FLOW.t.indexOf(time)]));

    const time = FLOW.t.at(-1)! + 1000;
    const source = dashboard.source("import", { kind: "file", version: "v7" });
    source.write({ name: "débit", labels: { site: "東" }, time, value: 0.25 });
    await source.finish();
    const window = await (await mount(await restart())).window({ series, buckets: 4000 });
    expect(window.series).toMatchObject([TEMPERATURE, { t: [...FLOW.t, time], v: [...FLOW.v, 0.25] }]);
  });
});

/** Only a client is shown a document's error. */
async function failuresOf(server: HubServer, names: string[]) {
  const desk = contract("Desk", { server: { read: liveDocument({ args: [typed<string>()], value: typed() }) } });
  server.map("/desk", implement(desk, { read: (_call, name) => server.document(name) }));
  const hub = connect(desk, `${(await server.listen()).url}/desk`);
  const readToEnd = async (name: string) => {
    for await (const _ of hub.server.read(name));
  };
  return Promise.all(names.map((name) => readToEnd(name).catch((error) => error))).finally(() => hub.close());
}
