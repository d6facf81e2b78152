import type { Change, LocalHubRouter } from "../../hub/routing/router.js";
import { nextTurn } from "../../util/next-turn.js";
import { unref } from "../../util/timer.js";
import type { PresenceChange, PresenceTable } from "../broker.js";
import type { ClusterServices } from "../services.js";
import type { MissedCloses } from "./missed-closes.js";

/** This server's connections, from which its part of a table is rebuilt. */
type LocalConnections = Pick<LocalHubRouter, "members" | "placeOf">;

interface Batch {
  readonly changes: PresenceChange[];
  removesExpired: boolean;
}

/** A broker may serve nobody else while it applies a batch. */
const BATCH_CHANGES = 500;
const MAX_BATCHES = 400;

/** Keeps this server's part of a hub's presence in the broker, under a lease, and removes the parts of dead servers. */
export class PresenceWriter {
  /** Writes wait for it, so that a listener that was just added hears of them. */
  listening: Promise<unknown> | undefined;
  /** Resolves once the changes so far are in the broker, or have been left to a rebuild. */
  settled: Promise<void> = Promise.resolve();
  readonly #services: ClusterServices;
  readonly #table: PresenceTable;
  readonly #local: LocalConnections;
  readonly #closes: MissedCloses | undefined;
  /** The last batch, until it is written. */
  #open: Batch | undefined;
  #batches = 0;
  #failures = 0;
  #needsLease = false;
  #hasWritten = false;
  /** Whether the table may differ from this server's connections. */
  #stale = false;
  #rebuilding = false;
  /** Up to this time, the server has been asked for every close. */
  #upToDateAt = performance.now();
  #removeExpiredFrom = 0;
  #renewals: ReturnType<typeof setInterval> | undefined;
  #closed = false;

  constructor(services: ClusterServices, table: PresenceTable, local: LocalConnections, closes?: MissedCloses) {
    this.#services = services;
    this.#table = table;
    this.#local = local;
    this.#closes = closes;
    services.onRestored(() => {
      this.#postponeRemovals();
      if (this.#renewals) this.#renew();
    });
  }

  /** Until this is called, the hub's presence costs the broker nothing. */
  start(): void {
    if (this.#renewals || this.#closed) return;
    this.#renewals = unref(setInterval(() => this.#renew(), this.#services.renewMs));
    this.#renew();
  }

  /** Holds a lease from now on, by which other servers know that this one can let users in. */
  holdLease(): void {
    this.#needsLease = true;
    this.start();
  }

  record(change: Change): void {
    this.holdLease();
    this.#batch()?.changes.push((change.type === "enter" ? { ...change, groups: [] } : change) as PresenceChange);
  }

  /** Ends the lease. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#renewals);
    if (this.#needsLease) this.#batch(true);
    await this.settled;
  }

  /** Every lease may run out in an outage, so after one the other servers get time to renew theirs. */
  #postponeRemovals(): void {
    this.#removeExpiredFrom = performance.now() + this.#services.settings.leaseMs;
  }

  #renew(): void {
    if (!this.#closed) this.#batch(performance.now() >= this.#removeExpiredFrom);
  }

  /** A batch that has room and will be written. There is none if too many wait. */
  #batch(removesExpired = false): Batch | undefined {
    if (!this.#open || this.#open.changes.length >= BATCH_CHANGES) {
      if (this.#batches >= MAX_BATCHES) {
        this.#stale = true;
        return undefined;
      }
      const batch: Batch = { changes: [], removesExpired };
      const failures = this.#failures;
      const turn = this.#batches++ === 0 ? new Promise<void>((resolve) => nextTurn(resolve)) : this.settled;
      this.settled = turn.then(() => this.#write(batch, failures));
      this.#open = batch;
    }
    this.#open.removesExpired ||= removesExpired;
    return this.#open;
  }

  async #write(batch: Batch, failuresBefore: number): Promise<void> {
    const services = this.#services;
    await this.listening;
    if (this.#open === batch) this.#open = undefined;
    try {
      // Those that queued behind a failure would each wait for their own, and a rebuild is due anyway.
      if (failuresBefore !== this.#failures) return;
      if (this.#needsLease) await this.#update(batch.changes);
      if (batch.removesExpired && (await this.#table.removeExpired())) this.#renew();
      if (this.#stale && !this.#rebuilding && !this.#closed) void this.#rebuild();
    } catch (err) {
      this.#failures++;
      this.#postponeRemovals();
      this.#open = undefined;
      this.#stale = this.#needsLease;
      const message = `Presence could not be written to ${services.brokerName}. It is rebuilt once it can be.`;
      if (services.connected) services.warn({ err }, message);
    } finally {
      this.#batches--;
    }
  }

  async #update(changes: readonly PresenceChange[]): Promise<void> {
    const isFirst = !this.#hasWritten;
    this.#hasWritten = true;
    const sentAt = performance.now();
    const isIntact = await this.#table.update(changes, this.#closed && this.#batches === 1 ? 0 : this.#services.ttlMs);
    if (isFirst) await this.#closes?.applySince(this.#upToDateAt);
    else if (!isIntact) this.#stale = true;
    if (!this.#stale && !this.#rebuilding) this.#upToDateAt = sentAt;
  }

  /** Clears nothing first, so that those who stayed are not seen to leave and come back. */
  async #rebuild(): Promise<void> {
    this.#rebuilding = true;
    this.#stale = false;
    try {
      await this.#closes?.applySince(this.#upToDateAt);
      const members = await this.#local.members({ kind: "all", names: [], except: [] });
      await this.#rewrite(members.map(({ connectionId }) => connectionId));
      await this.#rewrite((await this.#table.ownConnections()).filter((id) => !this.#local.placeOf(id)));
      // Again, since a connection with an address of its own counted as gone until it was back in the table.
      await this.#closes?.applySince(this.#upToDateAt);
    } catch {
      this.#stale = true;
    } finally {
      this.#rebuilding = false;
    }
  }

  async #rewrite(connectionIds: readonly string[]): Promise<void> {
    let work = 0;
    for (const connectionId of connectionIds) {
      if (this.#closed || this.#stale) return;
      const place = this.#local.placeOf(connectionId);
      this.#batch()?.changes.push(place ? { type: "enter", connectionId, ...place } : { type: "exit", connectionId });
      work += 2 + (place?.groups.length ?? 0);
      if (work < BATCH_CHANGES) continue;
      work = 0;
      await this.settled;
    }
    await this.settled;
  }
}
