import type { HandedOver, Session } from "../../transport/session.js";
import { negotiatorOf, type Sessions } from "../../transport/sessions.js";
import { decodeUtf8, encodeUtf8, randomId } from "../../util/bytes.js";
import { ExpiringMap } from "../../util/expiring-map.js";
import { sleep } from "../../util/timer.js";
import type { PresenceTable } from "../broker.js";
import { type LiveServers, NO_HUB, SERVER_LEASE_MS } from "../live-servers.js";
import type { Bodies, Claim } from "../messages/envelope.js";
import { PresenceWriter } from "../presence/writer.js";
import type { ClusterServices } from "../services.js";
import { hashOfToken } from "./encryption.js";

/** The presence table that lists adopted sessions, each under the hash of its token. No hub has this name. */
const TABLE = "$adopted";
const SERVER_ID = /^[\w-]{8}$/;
/** How long the negotiating server says where a session went. By then the table has it. */
const HANDED_OVER_MS = 30_000;
const CACHE_MS = 5 * 60 * 1000;
const MAX_ENTRIES = 100_000;
/** A negotiating server that takes longer to answer may be dead, so the table is asked too. */
const PROMPT_ANSWER_MS = 50;
const RETRY_MS = 100;

/** With neither, the server knows nothing of the token. */
interface ClaimAnswer {
  readonly server?: string;
  readonly session?: HandedOver;
}

/**
 * Knows which server has a token's session. A session starts on the server that negotiated it, which its token names. It
 * moves at most once, to the server that its first request comes to. The negotiating server decides, so of two claims one wins.
 */
export class Directory {
  readonly #services: ClusterServices;
  readonly #servers: LiveServers;
  readonly #table: PresenceTable;
  readonly #writer: PresenceWriter;
  /** By the hashes of their tokens, as are the next two. */
  readonly #negotiated = new Map<string, Session>();
  readonly #adopted = new Set<string>();
  readonly #handedOver = new ExpiringMap<Required<ClaimAnswer> & { nonce: string }>(HANDED_OVER_MS, MAX_ENTRIES);
  /** By token. */
  readonly #owners = new ExpiringMap<string>(CACHE_MS, MAX_ENTRIES);
  readonly #searches = new Map<string, Promise<string | undefined>>();
  /** Servers of version 0.1.0, which hand nothing over. */
  readonly #legacy = new ExpiringMap<true>(CACHE_MS, MAX_ENTRIES);

  constructor(services: ClusterServices, servers: LiveServers) {
    this.#services = services;
    this.#servers = servers;
    this.#table = services.broker.presence(TABLE);
    this.#writer = new PresenceWriter(services, this.#table, {
      members: async () => [...this.#adopted].map((connectionId) => ({ connectionId, userId: undefined })),
      placeOf: (hash) => (this.#adopted.has(hash) ? { userId: undefined, groups: [] } : undefined),
    });
  }

  /** How many tokens are being looked for. */
  get searching(): number {
    return this.#searches.size;
  }

  /** A session that has a hash has been made here, or has ended. */
  change(hash: string, session: Session, exists: boolean): void {
    if (negotiatorOf(session.token) === this.#services.host.id) {
      if (exists) this.#negotiated.set(hash, session);
      else this.#negotiated.delete(hash);
      return;
    }
    this.#adopted[exists ? "add" : "delete"](hash);
    this.#writer.record({ type: exists ? "enter" : "exit", connectionId: hash, userId: undefined });
  }

  /** Gives the other server that has the session. With none, `sessions` has adopted it, or it does not exist. */
  async find(sessions: Sessions, token: string): Promise<string | undefined> {
    const negotiator = negotiatorOf(token);
    if (!SERVER_ID.test(negotiator)) return undefined;
    const known = this.isLegacy(negotiator) ? negotiator : this.#owners.get(token);
    if (known) return known;
    const search =
      this.#searches.get(token) ?? this.#search(sessions, token).finally(() => this.#searches.delete(token));
    this.#searches.set(token, search);
    return search;
  }

  isLegacy(server: string): boolean {
    return this.#legacy.get(server) === true;
  }

  /** Answers another server's claim. */
  serve({ hash, table, nonce }: Claim, sender: string): Bodies {
    const session = this.#negotiated.get(hash)?.handOver(table);
    if (session) this.#handedOver.set(hash, { server: sender, session, nonce });
    const moved = this.#handedOver.get(hash);
    const server = moved?.server ?? (this.#negotiated.has(hash) ? this.#services.host.id : undefined);
    // A claim is repeated if its answer is lost. Any other must not get the session a second time.
    return [encodeUtf8(JSON.stringify({ server, session: moved?.nonce === nonce ? moved.session : undefined }))];
  }

  sweep(): void {
    for (const map of [this.#handedOver, this.#owners, this.#legacy]) map.sweep();
  }

  close(): Promise<void> {
    return this.#writer.close();
  }

  async #search(sessions: Sessions, token: string): Promise<string | undefined> {
    const hash = await hashOfToken(token);
    const isOwn = negotiatorOf(token) === this.#services.host.id;
    let server = isOwn ? this.#handedOver.get(hash)?.server : undefined;
    if (!server && !this.#negotiated.has(hash)) {
      await this.#servers.untilConnected();
      const claim = isOwn ? Promise.resolve(undefined) : this.#claim(sessions, token, hash);
      server = await Promise.race([claim.catch(() => undefined), sleep(PROMPT_ANSWER_MS)]);
      server ??= (await this.#table.serverOf(hash)) ?? (await claim) ?? (await this.#awaitRebuild(hash));
    }
    if (!server || server === this.#services.host.id) return undefined;
    this.#owners.set(token, server);
    return server;
  }

  async #claim(sessions: Sessions, token: string, hash: string): Promise<string | undefined> {
    const negotiator = negotiatorOf(token);
    const table = sessions.hasRoom ? sessions.name : undefined;
    const bodies = await this.#servers.ask(negotiator, { type: "claim", hub: NO_HUB, hash, table, nonce: randomId(9) });
    if (!bodies) return undefined;
    if (!bodies[0]) {
      if (!this.isLegacy(negotiator)) this.#legacy.set(negotiator, true);
      return negotiator;
    }
    const { server, session } = JSON.parse(decodeUtf8(bodies[0])) as ClaimAnswer;
    if (session) sessions.adopt({ token, hash }, session);
    return server;
  }

  /** A broker that has restarted has an empty table, until each server has written its part again. */
  async #awaitRebuild(hash: string): Promise<string | undefined> {
    while (!this.#services.isConnectedFor(SERVER_LEASE_MS)) {
      await sleep(RETRY_MS);
      const server = await this.#table.serverOf(hash);
      if (server) return server;
    }
    return undefined;
  }
}
