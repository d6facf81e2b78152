import { setTimeout as delay } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Version } from "../../interop/release/release.js";
import { range } from "../../support/async.js";
import { seeded } from "../../support/random.js";
import { redisServer } from "../../support/redis.js";
import { Actor, randomProfile } from "./actor.js";
import { startDeployment } from "./deployment.js";
import { type Fault, planFaults } from "./faults.js";
import { OPERATIONS, type Operation } from "./operations.js";

const ROUNDS = 6;
/** Longer than any of the product's own waits that a round can meet. */
const HANG_MS = 45_000;
const TABLES = [
  "connections",
  "pendingNegotiations",
  "groups",
  "users",
  "waitingCalls",
  "runningCalls",
  "openStreams",
  "topics",
  "subscribers",
  "backlogBytes",
];

/** Tries until a check holds. Gives what was last wrong with it if it never does. */
async function eventually(check: () => unknown): Promise<string | undefined> {
  for (const deadline = Date.now() + HANG_MS; ; await delay(20)) {
    const outcome = await Promise.race([
      (async () => check())().catch((error) => error),
      delay(HANG_MS, "no answer", { ref: false }),
    ]);
    if (outcome === true) return undefined;
    if (Date.now() > deadline) return outcome instanceof Error ? outcome.message : JSON.stringify(outcome);
  }
}

/** Plays rounds of mixed traffic and faults, which the seed chooses. Gives each broken promise, up to the first bad round. */
export async function runModel(version: Version, seed: number): Promise<string[]> {
  const random = seeded(seed);
  const problems: string[] = [];
  let situation = "at the start";
  const report = (problem: string) => void problems.push(`${problem} (${situation})`);
  const expectEventually = async (what: string, check: () => unknown) => {
    const wrong = problems.length === 0 && (await eventually(check));
    if (wrong) report(`${what}: ${wrong}`);
  };

  const servers = redisServer ? random.pick([1, 2, 2] as const) : 1;
  const redis = !!redisServer && (servers === 2 || random.below(2) === 0);
  const deployment = await startDeployment(version, { servers, redis, modules: random.below(2) === 0 });
  const actors: Actor[] = [];
  for (const kind of ["own", "own", "own", "stock", "classic", "ndjson"] as const) {
    const profile = randomProfile(kind, deployment, random);
    actors.push(new Actor(deployment, profile, await deployment.balancer(profile.place), report));
  }
  const published = new Set<string>();
  let valuesWereLost = false;
  let operations = 0;

  async function perform(actor: Actor, operation: Operation, faults: Fault[], own = seeded(random.below(2 ** 30))) {
    const token = `${++operations} ${"é".repeat(own.below(40))}`;
    const answering = actors.filter(({ profile }) => profile.kind === "own").map(({ connectionId }) => connectionId!);
    await delay(own.below(60));
    const outcome = await Promise.race([
      operation.run({ client: actor.client, random: own, token, answering }).catch((error) => new Error(error.message)),
      delay(HANG_MS, "hang", { ref: false }),
    ]);
    const what = `${actor.name}'s ${operation.name}`;
    if (outcome === "hang") return report(`${what} never settled`);
    const excused = faults.some((fault) => fault.excuses(actor, operation));
    // The stock client reports a POST that was lost on its way to no caller, and goes on with the next.
    const { kind, transport } = actor.profile;
    if (excused && kind === "stock" && transport !== "WebSockets" && operation.name.endsWith("upload")) return;
    if (outcome instanceof Error) {
      if (!excused) report(`${what} failed: ${outcome.message}`);
    } else if (!isDeepStrictEqual(outcome[0], outcome[1])) report(`${what} gave ${JSON.stringify(outcome[0])}`);
    else if (operation.counted && !deployment.ran.has(token)) report(`${what} succeeded without running`);
    else if (operation.name === "publish") published.add(token);
  }

  /** Every client is connected, hears every server, and has every value of the topic. */
  async function settle() {
    await expectEventually("The clients do not all hear every server", async () => {
      const connecting = actors.map((actor) => actor.connect());
      // All must be over before the next try, or a client would be started twice.
      await Promise.allSettled(connecting);
      await Promise.all(connecting);
      const ticks = deployment.servers.flatMap((server) => server.tick());
      for (const _ of range(20))
        if (actors.every((actor) => actor.hasHeard(ticks))) return true;
        else await delay(10);
      return actors.filter((actor) => !actor.hasHeard(ticks)).map(({ name }) => name);
    });
    await expectEventually("Subscribers differ from the topic", async () => {
      // A subscriber whose log was lost may hear of that only with the next value.
      await deployment.servers[0].news.publish(`marker ${++operations}`);
      const stored = (await deployment.servers.at(-1)!.news.history({ limit: Infinity })).entries.map(
        ({ value }) => value,
      );
      const missing = [...published].filter((token) => !stored.includes(token));
      if (missing.length > 0 || new Set(stored).size < stored.length) return { missing, stored };
      const differing = () => actors.filter(({ values }) => values && !isDeepStrictEqual(values, stored));
      for (const _ of range(20))
        if (differing().length === 0) return true;
        else await delay(10);
      return { stored, had: differing().map(({ name, values }) => [name, values]) };
    });
    if (actors.some(({ missedEvents }) => missedEvents)) {
      const warnings = () => deployment.everStarted.flatMap(({ log }) => log.at("warn"));
      await expectEventually("Events are missing, and no server said so", () =>
        warnings().some(({ message }) => message.includes("may have been lost")),
      );
    }
    for (const actor of actors) {
      actor.mayMissEvents = actor.missedEvents = false;
      if (actor.gaps.length > 0 && !valuesWereLost) report(`${actor.name} was told of a gap in a whole log`);
    }
  }

  await settle();
  for (let round = 1; round <= ROUNDS && problems.length === 0; round++) {
    const faults = planFaults(deployment, actors, random);
    situation = `${JSON.stringify(deployment.layout)}, round ${round}: ${faults.map(({ name }) => name).join(", ") || "no fault"}`;
    for (const actor of actors) actor.mayMissEvents = servers > 1 && faults.some(({ dropsEvents }) => dropsEvents);
    const work = actors.flatMap((actor) => {
      const possible = OPERATIONS.filter(({ kinds }) => kinds.includes(actor.profile.kind));
      return range(2 + random.below(8)).map(() => perform(actor, random.pick(possible), faults));
    });
    const injected = faults.map((fault) => delay(random.below(60)).then(fault.inject));
    for (const _ of range(25)) {
      for (const server of deployment.servers) if (!server.server.closing) server.tick("é".repeat(random.below(40)));
      await delay(3);
    }
    await Promise.all([...work, ...injected]);
    if (faults.some(({ losesValues }) => losesValues)) {
      valuesWereLost = true;
      published.clear();
    }
    await settle();
  }

  situation = "at the end";
  for (const [token, runs] of deployment.ran) if (runs > 1) report(`'${token}' ran ${runs} times`);
  await Promise.allSettled(actors.map(({ client }) => client.close()));
  await expectEventually("A table is not empty", async () => {
    const left = deployment.everStarted.flatMap(({ server }) => TABLES.filter((name) => server.stats()[name] !== 0));
    const present = await deployment.servers[0].hub.connections.list();
    return left.length + present.length === 0 || { left, present };
  });
  for (const { message, details } of deployment.everStarted.flatMap(({ log }) => log.at("error"))) {
    if (/Flushing|Writing to a connection|A connection failed|could not be handled/.test(message))
      report(`${message} ${details.err?.stack}`);
  }
  return problems;
}
