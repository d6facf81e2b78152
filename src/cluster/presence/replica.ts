import type { Member, PresenceEvent } from "../../hub/types.js";
import { unref } from "../../util/timer.js";
import type { BrokerSubscription, PresenceTable } from "../broker.js";
import type { ClusterServices } from "../services.js";
import { departureOf, isArrival, PresenceView } from "./view.js";

/**
 * `exact`    No event has been missed, so the broker's are passed on as they are.
 * `lost`     Events are being missed.
 * `holding`  The broker is back, and may have lost the table. The servers have `leaseMs` to write their parts again.
 * `ending`   That time is over, and the next list is complete.
 * `checked`  As `exact`, but a correction may have run ahead of the broker's events, so repeats are dropped.
 */
type State = "exact" | "lost" | "holding" | "ending" | "checked";

const onlineOf = (userId: string): PresenceEvent => ({ type: "online", userId });

function joinOf(group: string, { connectionId, userId }: Member): PresenceEvent {
  return { type: "join", group, connectionId, userId };
}

/**
 * What this server's listeners have been told of a hub's presence. When events were missed, it lists the table and
 * emits the difference.
 *
 * After an outage, whoever is missing from the table may only be waiting for their server to write them again. They are
 * "held" for `leaseMs`: no leave is emitted, and queries still include them. Otherwise a listener that asked in that
 * time would lack them for good, since their return is not emitted either.
 */
export class PresenceReplica {
  /** Resolves once the broker sends events, or has failed to. */
  readonly listening: Promise<void>;
  /** Resolves once the table has first been listed, or that has failed. */
  readonly loaded: Promise<void>;
  readonly #services: ClusterServices;
  readonly #table: PresenceTable;
  readonly #emit: (event: PresenceEvent) => void;
  readonly #events: BrokerSubscription;
  #view = new PresenceView();
  /** For each read under way: the events since it began, which its result may lack. */
  readonly #duringReads = new Set<PresenceEvent[]>();
  #state: State = "exact";
  #outages = 0;
  #isListing = false;
  #needsList = false;
  #holdTimer: ReturnType<typeof setTimeout> | undefined;
  #retryTimer: ReturnType<typeof setTimeout> | undefined;
  #stopped = false;

  constructor(services: ClusterServices, table: PresenceTable, emit: (event: PresenceEvent) => void) {
    this.#services = services;
    this.#table = table;
    this.#emit = emit;
    if (!services.connected && !services.starting) this.lost();
    this.#events = table.watch((event) => this.#receive(event));
    this.listening = this.#events.ready.catch(() => (services.connected ? this.restored() : this.lost()));
    this.loaded = this.listening.then(() => this.#list());
  }

  /** Whether queries have to go through `members` and `users`. */
  get isHolding(): boolean {
    return this.#state !== "exact" && this.#state !== "checked";
  }

  lost(): void {
    clearTimeout(this.#holdTimer);
    this.#state = "lost";
    if (this.#stopped || this.#services.closed) return;
    // Polled too, since a first connection that was only slow is not reported as the end of an outage.
    const check = (): void => (this.#services.connected ? this.restored() : this.lost());
    this.#holdTimer = unref(setTimeout(check, this.#services.renewMs));
  }

  restored(): void {
    if (this.#stopped) return;
    clearTimeout(this.#holdTimer);
    this.#state = "holding";
    this.#outages++;
    const end = (): void => {
      this.#state = "ending";
      this.resync();
    };
    this.#holdTimer = unref(setTimeout(end, this.#services.settings.leaseMs));
    this.resync();
  }

  resync(): void {
    if (this.#state === "exact") this.#state = "checked";
    void this.#list();
  }

  async members(group: string): Promise<Member[]> {
    const held = (): PresenceEvent[] => this.#heldOf(this.#view.membersOf(group));
    const found = await this.#query(held, async () =>
      (await this.#table.members({ group })).map((member) => joinOf(group, member)),
    );
    return found
      .membersOf(group)
      .flatMap(({ event }) => ("group" in event ? { connectionId: event.connectionId, userId: event.userId } : []));
  }

  async users(): Promise<string[]> {
    const held = (): PresenceEvent[] => this.#heldOf(this.#view.users());
    const found = await this.#query(held, async () => (await this.#table.users()).map(onlineOf));
    return found.users().flatMap(({ event }) => event.userId ?? []);
  }

  stop(): void {
    this.#stopped = true;
    this.#events.stop();
    clearTimeout(this.#holdTimer);
    clearTimeout(this.#retryTimer);
  }

  #receive(event: PresenceEvent): void {
    for (const events of this.#duringReads) events.push(event);
    if (this.#state === "exact") {
      // Emitted even if the view has it, since the first list can be ahead of the events.
      this.#view.apply(event);
      this.#emit(event);
    } else if (isArrival(event)) this.#arrive(event, this.#outages);
    else if (event.type === "leave" || !this.#isHeld(event)) this.#change(event);
  }

  #arrive(event: PresenceEvent, seenAfter: number): void {
    // A query of one group can find a member before anything has found their user.
    if ("group" in event && event.userId !== undefined) this.#change(onlineOf(event.userId), seenAfter);
    this.#change(event, seenAfter);
    // A user stays held even when seen, since they may have another connection whose server has yet to write it.
    const member = "group" in event && this.#view.find(event);
    if (member) member.seenAfter = Math.max(member.seenAfter, seenAfter);
  }

  #change(event: PresenceEvent, seenAfter?: number): void {
    if (!this.#view.apply(event, seenAfter)) return;
    for (const events of this.#duringReads) events.push(event);
    this.#emit(event);
  }

  #isHeld(event: PresenceEvent): boolean {
    const entry = this.isHolding && this.#view.find(event);
    return !!entry && (this.#state === "lost" || entry.seenAfter < this.#outages);
  }

  #heldOf(entries: readonly { readonly event: PresenceEvent }[]): PresenceEvent[] {
    return entries.flatMap(({ event }) => (this.#isHeld(event) ? event : []));
  }

  /** Reads arrivals from the table. `use` gets them, and also the view that they give with the events since. */
  async #read<T>(
    read: () => Promise<PresenceEvent[]>,
    use: (current: PresenceView, found: PresenceEvent[]) => T,
  ): Promise<T> {
    const since: PresenceEvent[] = [];
    this.#duringReads.add(since);
    const found = await read().catch((error: unknown) => {
      this.#duringReads.delete(since);
      throw error;
    });
    this.#duringReads.delete(since);
    const current = new PresenceView();
    for (const event of found.concat(since)) current.apply(event);
    return use(current, found);
  }

  /** What the table has and what is held. Listeners hear of whoever is new in it, so they will hear of their leaving. */
  #query(held: () => PresenceEvent[], read: () => Promise<PresenceEvent[]>): Promise<PresenceView> {
    const outages = this.#outages;
    const heldBefore = held();
    return this.#read(read, (current, found) => {
      for (const event of found) if (current.find(event)) this.#arrive(event, outages);
      const answer = new PresenceView();
      // One who was held at the start may have been written again just after the table was read.
      const stillHere = heldBefore.filter((event) => this.#view.find(event));
      for (const event of found.concat(stillHere, held())) answer.apply(event);
      return answer;
    });
  }

  /** One list runs at a time, and one more follows if it was asked for meanwhile. */
  async #list(): Promise<void> {
    this.#needsList = true;
    if (this.#isListing) return;
    this.#isListing = true;
    clearTimeout(this.#retryTimer);
    // A list that began before the subscription would miss what changed in between.
    await this.listening;
    while (this.#needsList && !this.#stopped && !this.#services.closed) {
      this.#needsList = false;
      const [outages, isFinal] = [this.#outages, this.#state === "ending"];
      await this.#read(
        () => this.#readAll(),
        (current) => this.#correct(current, outages, isFinal),
      ).catch((err: unknown) => this.#listFailed(err));
    }
    this.#isListing = false;
  }

  /** Users are also read by themselves, since the list's pages can miss one who changes connections meanwhile. */
  async #readAll(): Promise<PresenceEvent[]> {
    const [users, entries] = await Promise.all([this.#table.users(), this.#table.list()]);
    const online = users.concat(entries.flatMap(({ userId }) => userId ?? [])).map(onlineOf);
    return online.concat(entries.flatMap((entry) => entry.groups.map((group) => joinOf(group, entry))));
  }

  #correct(current: PresenceView, outages: number, isFinal: boolean): void {
    if (this.#stopped) return;
    if (isFinal && this.#state === "ending" && outages === this.#outages) this.#state = "checked";
    if (this.#state === "exact") {
      // The first list is the state in which the listeners began, so they are not told of it.
      this.#view = current;
      return;
    }
    for (const { event } of current.users().concat(current.allMembers())) this.#arrive(event, outages);
    for (const { event } of this.#view.allMembers().concat(this.#view.users()))
      if (!current.find(event) && !this.#isHeld(event)) this.#change(departureOf(event));
  }

  #listFailed(err: unknown): void {
    const services = this.#services;
    // The state in which the listeners began is unknown, so they are told of everyone in the next list.
    if (this.#state === "exact") this.#state = "checked";
    if (this.#stopped || this.#services.closed) return;
    if (!services.connected) return this.lost();
    services.warn(
      { err },
      `Presence could not be read from ${services.brokerName}. Listeners catch up once it can be.`,
    );
    clearTimeout(this.#retryTimer);
    this.#retryTimer = unref(setTimeout(() => this.resync(), services.renewMs));
  }
}
