import { setTimeout as delay, setImmediate as turn } from "node:timers/promises";
import { range } from "../../support/async.js";
import type { Random } from "../../support/random.js";
import type { Actor } from "./actor.js";
import type { Deployment } from "./deployment.js";
import type { Operation } from "./operations.js";

/** Something that goes wrong in a round, and what the manual allows to follow from it. */
export interface Fault {
  readonly name: string;
  inject(): Promise<unknown>;
  /** Whether this client's operation may fail. */
  excuses(actor: Actor, operation: Operation): boolean;
  /** Whether events between servers may be lost, if a server says so. */
  readonly dropsEvents?: boolean;
  /** Whether the store may forget values. */
  readonly losesValues?: boolean;
}

type Plan = (deployment: Deployment, actors: readonly Actor[], random: Random) => Fault | undefined;

const cut: Plan = (_deployment, actors, random) => {
  const victim = random.pick(actors);
  return {
    name: `cut ${victim.name}`,
    async inject() {
      victim.network.cut();
      victim.client.wasCut?.();
    },
    excuses: (actor, { needs }) => !victim.resumes && (actor === victim || needs === "others"),
  };
};

const stall: Plan = (_deployment, actors, random) => {
  const victim = random.pick(actors);
  const ms = random.below(200);
  return {
    name: `stall ${victim.name}`,
    inject: () => delay(ms, victim.network.stall()).then((go) => go()),
    excuses: () => false,
  };
};

/** One client stops reading while more is sent than a connection may be behind. */
const slowReader: Plan = ({ servers }, actors, random) => {
  const victim = random.pick(actors);
  return {
    name: `flood ${victim.name}`,
    async inject() {
      const go = victim.network.stall();
      const { hub } = servers[0];
      const audience = hub.clients.clients(victim.connectionId ? [victim.connectionId] : []);
      for (const _ of range(40)) audience.tick("flood", 0, await turn("x".repeat(100_000)));
      go();
    },
    excuses: (actor, { needs }) => actor === victim || needs === "others",
  };
};

const drain: Plan = (deployment, _actors, random) => {
  const place = random.below(deployment.servers.length);
  return {
    name: `drain server ${place}`,
    inject: () => deployment.replace(place),
    excuses({ profile }, { needs, survivesDrain }) {
      if (needs === "others") return true;
      if (profile.place !== undefined && profile.place !== place) return false;
      return profile.kind !== "own" || !survivesDrain;
    },
  };
};

const restartRedis: Plan = (deployment, _actors, random) => {
  const save = random.below(3) > 0;
  if (!deployment.layout.redis) return undefined;
  return {
    name: `restart Redis ${save ? "with" : "without"} saving`,
    inject: () => deployment.restartRedis(save),
    excuses: (_actor, { needs }) => needs !== undefined,
    losesValues: !save,
  };
};

/** Up to two faults of different kinds. */
export function planFaults(...given: Parameters<Plan>): Fault[] {
  const random = given[2];
  const plans = range(random.below(3)).map(() =>
    random.pick([cut, cut, stall, slowReader, drain, drain, restartRedis]),
  );
  const faults = [...new Set(plans)].flatMap((plan) => plan(...given) ?? []);
  // A client that has lost its socket, or its way to its server, cannot resume once that server has closed.
  const strands = plans.includes(drain) && (plans.includes(cut) || plans.includes(restartRedis));
  return strands
    ? faults.map((fault) => ({ ...fault, excuses: () => true, dropsEvents: plans.includes(restartRedis) }))
    : faults;
}
