import { setImmediate as nextTurn } from "node:timers/promises";
import type { Change, LocalHubRouter } from "../../hub/routing/router.js";
import { type Context, rhythmOf } from "../services.js";
import { PRESENCE_SCRIPT } from "../../brokers/redis/presence-script.js";
import { UserCloses } from "../../brokers/redis/backplane/user-closes.js";
import { WriteOffs } from "./missed-closes.js";

type Step = readonly [change: Change["type"] | "regroup" | "renew" | "reap", connectionId: string, value: string];

/** Redis serves nobody else while a script runs. */
const BATCH_STEPS = 500;
const MAX_BATCHES = 400;

export const quote = (name: string | undefined): string => JSON.stringify(name ?? null);

/** Keeps this server's part of a hub's presence in Redis, under a lease, and clears away the parts of dead servers. */
export class Ledger {
  /** Writes wait for it, so that a listener that was just added hears of them. */
  gate: Promise<unknown> | undefined;
  readonly writeOffs: WriteOffs;
  readonly userCloses: UserCloses;
  readonly #context: Context;
  readonly #base: string;
  readonly #local: LocalHubRouter;
  #open: Step[] | undefined;
  #last: Promise<void> = Promise.resolve();
  #batches = 0;
  #failures = 0;
  #revision = 0;
  #leased = false;
  /** Whether Redis may differ from the localRouter. */
  #stale = false;
  #rebuilding = false;
  /** Up to this time, the server has been asked to close each user that was closed. */
  #inTouchAt = performance.now();
  #reapFrom = 0;
  #beating: ReturnType<typeof setInterval> | undefined;
  #closed = false;

  constructor(context: Context, base: string, local: LocalHubRouter) {
    this.#context = context;
    this.#base = base;
    this.#local = local;
    this.userCloses = new UserCloses(context, base, local);
    this.writeOffs = new WriteOffs(context, base, local);
  }

  /** Resolves once the changes so far are in Redis, or have been left to a rebuild. */
  get settled(): Promise<void> {
    return this.#last;
  }

  /** A hub whose presence is never used costs Redis nothing. */
  start(): void {
    if (this.#beating || this.#closed) return;
    this.#beating = setInterval(() => this.#beat(), rhythmOf(this.#context.leaseMs).beatMs).unref();
    this.#beat();
  }

  /** Holds a lease from now on, by which other servers know that this one can let users in. */
  lease(): void {
    this.#leased = true;
    this.start();
  }

  record(change: Change): void {
    this.lease();
    this.#add([change.type, change.connectionId, quote("group" in change ? change.group : change.userId)]);
  }

  /** Redis is back. */
  resume(): void {
    this.#sparePeers();
    if (this.#beating) this.#beat();
  }

  /** Ends the lease. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#beating);
    if (this.#leased) this.#add(["reap", "", ""]);
    await this.#last;
  }

  /** Every lease may run out in an outage, so after one the other servers get time to renew theirs. */
  #sparePeers(): void {
    this.#reapFrom = performance.now() + this.#context.leaseMs;
  }

  #beat(): void {
    if (!this.#closed) this.#add([performance.now() < this.#reapFrom ? "renew" : "reap", "", ""]);
  }

  #add(step: Step): void {
    if (!this.#open || this.#open.length >= BATCH_STEPS) {
      if (this.#batches >= MAX_BATCHES) {
        this.#stale = true;
        return;
      }
      const steps: Step[] = [];
      const failures = this.#failures;
      const turn = this.#batches++ === 0 ? nextTurn() : this.#last;
      this.#last = turn.then(() => this.#write(steps, failures));
      this.#open = steps;
    }
    this.#open.push(step);
  }

  async #write(steps: Step[], failuresBefore: number): Promise<void> {
    const { bus, host, leaseMs, post } = this.#context;
    await this.gate;
    if (this.#open === steps) this.#open = undefined;
    try {
      // Those that queued behind a failure would each wait for their own, and a rebuild is due anyway.
      if (failuresBefore !== this.#failures) return;
      const revision = this.#leased ? ++this.#revision : 0;
      const lifeMs = this.#closed && this.#batches === 1 ? 0 : rhythmOf(leaseMs).lifeMs;
      const sentAt = performance.now();
      const args = [host.id, revision, lifeMs, ...steps.flat()];
      const [before, more] = (await bus.run((redis) =>
        redis.eval(PRESENCE_SCRIPT, 1, this.#base, redis.isCluster ? "SPUBLISH" : "PUBLISH", ...args),
      )) as [number, number];
      // A lease that was reaped, and a Redis that is empty or behind, all show here.
      if (revision > 0 && before !== revision - 1) this.#stale = true;
      else if (revision === 1) await this.userCloses.applySince(this.#inTouchAt);
      if (revision > 0 && !this.#stale && !this.#rebuilding) this.#inTouchAt = sentAt;
      if (more) this.#beat();
      if (this.#stale && !this.#rebuilding && !this.#closed) void this.#rebuild();
    } catch (err) {
      this.#failures++;
      this.#sparePeers();
      this.#open = undefined;
      this.#stale = this.#leased;
      if (bus.up) post.report({ err }, "Presence could not be written to Redis. It is rebuilt once it can be.");
    } finally {
      this.#batches--;
    }
  }

  /** Writes only differences, so that those who stayed are not seen to leave and come back. */
  async #rebuild(): Promise<void> {
    const { bus, host } = this.#context;
    this.#rebuilding = true;
    this.#stale = false;
    try {
      await this.writeOffs.closeOwn();
      await this.userCloses.applySince(this.#inTouchAt);
      const members = await this.#local.members({ kind: "all", names: [], except: [] });
      await this.#restate(members.map(({ connectionId }) => connectionId));
      let cursor = "0";
      do {
        const [next, ids] = await bus.run((redis) => redis.sscan(`${this.#base}s:${host.id}`, cursor, "COUNT", 500));
        await this.#restate(ids.filter((id) => !this.#local.placeOf(id)));
        cursor = next;
      } while (cursor !== "0" && !this.#closed);
    } catch {
      this.#stale = true;
    } finally {
      this.#rebuilding = false;
    }
  }

  async #restate(connectionIds: readonly string[]): Promise<void> {
    let work = 0;
    for (const id of connectionIds) {
      if (this.#closed || this.#stale) return;
      const place = this.#local.placeOf(id);
      this.#add(place ? ["enter", id, quote(place.userId)] : ["exit", id, ""]);
      if (place) this.#add(["regroup", id, place.groups.map(quote).join("\n")]);
      work += 2 + (place?.groups.length ?? 0);
      if (work < BATCH_STEPS) continue;
      work = 0;
      await this.#last;
    }
    await this.#last;
  }
}
