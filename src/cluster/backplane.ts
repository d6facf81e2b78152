import { localError } from "../contract/errors.js";
import { checkKeys, checkNumber, checkOption } from "../contract/option-checks.js";
import type { Backplane, BackplaneHost, HubRouter, LocalHubRouter } from "../hub/routing/router.js";
import type { Task } from "../server/tasks.js";
import type { Relay } from "../transport/endpoint.js";
import { Bus } from "../brokers/redis/connection.js";
import { checkTarget, type RedisTarget } from "../brokers/redis/clients.js";
import { createRelay } from "../brokers/redis/relay/index.js";
import type { Context } from "./services.js";
import { Duty } from "./leased-task.js";
import { Peers } from "./messages/requests.js";
import { Post } from "./messages/batch-publisher.js";
import { ClusterRouter } from "./router.js";

/** The options of `redisBackplane`. */
export interface RedisBackplaneOptions {
  /** Begins every channel and key. Servers with the same prefix are one application. Default: `"hubwire"`. */
  readonly prefix?: string | undefined;
  /** Within this time a dead server's connections leave presence, and its tasks are free to move. Default: 15 s. */
  readonly leaseMs?: number | undefined;
}

/** Joins the servers that use the same Redis. Make one for each server. */
export function redisBackplane(target: RedisTarget, options: RedisBackplaneOptions = {}): Backplane {
  const { prefix = "hubwire", leaseMs = 15_000 } = options;
  checkTarget(target, "redisBackplane");
  checkKeys(options, ["prefix", "leaseMs"], "redisBackplane");
  checkOption(typeof prefix === "string" && /^[^{}]+$/.test(prefix), "prefix", "some text without braces");
  checkNumber(leaseMs, (ms) => ms >= 100 && ms < 2 ** 31, "leaseMs", "a number of milliseconds, 100 or more");
  return new RedisBackplane(target, prefix, leaseMs);
}

class RedisBackplane implements Backplane {
  readonly "~backplane" = true;
  readonly #target: RedisTarget;
  readonly #prefix: string;
  readonly #leaseMs: number;
  readonly #hubs = new Map<string, ClusterRouter>();
  readonly #duties: Duty[] = [];
  #context!: Context;
  #relay: ReturnType<typeof createRelay> | undefined;

  constructor(target: RedisTarget, prefix: string, leaseMs: number) {
    this.#target = target;
    this.#prefix = prefix;
    this.#leaseMs = leaseMs;
  }

  start(host: BackplaneHost): Relay | undefined {
    checkOption(!this.#context, "A backplane", "given to one server only. Call redisBackplane for each");
    const bus = new Bus(this.#target, { logger: host.logger });
    const post = new Post(bus, host);
    const peers = new Peers(post, this.#prefix, this.#leaseMs, {
      serve: async (request, bodies, signal) => this.#hubs.get(request.hub)?.serve(request, bodies, signal) ?? [],
      writeOff: async (server, hub, requests) =>
        this.#hubs.get(hub)?.presence.ledger.writeOffs.add(server, requests) ?? false,
    });
    this.#context = { host, bus, post, peers, prefix: this.#prefix, leaseMs: this.#leaseMs };
    post.listen(peers.channelOf(host.id), (frame, sender) => {
      if (frame.head.type === "send") this.#hubs.get(frame.head.hub)?.deliver(frame);
      else peers.receive(frame, sender);
    });
    const startedAt = performance.now();
    let interrupted = false;
    bus.watch((up) => {
      // A first connection that is this late has waited out an outage too.
      interrupted ||= !up || performance.now() - startedAt > this.#leaseMs / 4;
      if (!up) peers.abandon();
      else if (interrupted) for (const hub of this.#hubs.values()) hub.presence.ledger.resume();
    });
    this.#relay = createRelay(bus, this.#prefix, host);
    return this.#relay;
  }

  open(hubName: string, local: LocalHubRouter): HubRouter {
    const hub = new ClusterRouter(this.#context, hubName, local);
    this.#hubs.set(hubName, hub);
    return hub;
  }

  exclusive(name: string, task: Task): Task {
    const duty = new Duty(this.#context, name, task);
    this.#duties.push(duty);
    return duty.run;
  }

  async close(): Promise<void> {
    const { bus, post, peers } = this.#context;
    const ledgers = [...this.#hubs.values()].map((hub) => hub.presence.ledger.close());
    await Promise.all([post.drain(), this.#relay?.close(), ...ledgers, ...this.#duties.map((duty) => duty.resign())]);
    // Replies that waited for presence have only now been sent.
    await post.drain();
    peers.abandon(localError("CLOSED", "The server closed before the answer came. Await it before close()."));
    await bus.close();
  }
}
