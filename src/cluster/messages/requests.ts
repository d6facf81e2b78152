import { setTimeout as delay } from "node:timers/promises";
import { type ErrorCode, HubError, isPublic, localError, publicError, toError } from "../../contract/errors.js";
import type { Failure, Frame, Request } from "./envelope.js";
import type { Post, Receipt } from "./batch-publisher.js";

type Bodies = Frame["bodies"];

/** What requests between servers need of the hubs. */
export interface PeerHost {
  serve(request: Request, bodies: Bodies, signal: AbortSignal): Promise<Bodies>;
  /** Says whether the server has no lease in this hub, so that the connections in these requests count as ended. */
  writeOff(server: string, hub: string, requests: readonly Request[]): Promise<boolean>;
}

interface Pending {
  readonly request: Request;
  /** Whether it is sent again if a probe shows that it, or its reply, was lost. */
  repeatable: boolean;
  probed: boolean;
  /** With nothing if the server is gone. */
  resolve(bodies: Bodies | undefined): void;
  reject(error: unknown): void;
}

/** A server that owes replies. */
interface Peer {
  readonly pending: Map<number, Pending>;
  /** The latest request about each connection and group. */
  readonly latest: Map<string, Pending>;
  /** Nothing has come from it since the last probe. */
  silent: boolean;
}

const FIRST_PROBE_MS = 25;
const MAX_PROBE_INTERVAL_MS = 500;
/** No request has this id, so a probe for it is always answered. */
const PING_ID = 0;
const LOST: Failure = {
  code: "STORE_UNAVAILABLE",
  message: "Redis could not carry a request to another server, or its answer. Try again when it is back.",
  isPublic: false,
};
/** What is lost comes to light through a probe. */
const UNHEEDED: Receipt = { failed() {} };

/**
 * Requests to other servers and from them. A server counts as gone when it answers no probe and has no lease. Silence
 * alone proves nothing, since a server hears nothing while its subscriber reconnects.
 */
export class Peers {
  readonly #post: Post;
  readonly #prefix: string;
  readonly #probeIntervalMs: number;
  readonly #host: PeerHost;
  readonly #peers = new Map<string, Peer>();
  readonly #serving = new Map<string, AbortController>();
  #lastId = PING_ID;

  constructor(post: Post, prefix: string, leaseMs: number, host: PeerHost) {
    this.#post = post;
    this.#prefix = prefix;
    // Often enough to see a lease end before a request's deadline does.
    this.#probeIntervalMs = Math.min(leaseMs / 8, MAX_PROBE_INTERVAL_MS);
    this.#host = host;
  }

  channelOf(server: string): string {
    return `${this.#prefix}:to:${server}`;
  }

  /** Resolves with the bodies of the reply, or with nothing if the server is gone. */
  async request(server: string, request: Request, bodies: Bodies, signal: AbortSignal): Promise<Bodies | undefined> {
    if (this.#post.away) throw revive(LOST);
    const peer = this.#peers.get(server) ?? this.#add(server);
    const id = ++this.#lastId;
    const subject = subjectOf(request);
    const cancel = (): void => {
      peer.pending.get(id)?.reject(signal.reason);
      this.#post.send(this.channelOf(server), { head: { type: "cancel", id }, bodies: [] }, UNHEEDED);
    };
    signal.addEventListener("abort", cancel);
    try {
      return await new Promise((resolve, reject) => {
        // A client must not be asked twice, and a group change that is sent again must not undo a later one.
        const pending = { request, repeatable: request.type !== "ask", probed: false, resolve, reject };
        peer.pending.set(id, pending);
        if (subject) {
          const earlier = peer.latest.get(subject);
          if (earlier) earlier.repeatable = false;
          peer.latest.set(subject, pending);
        }
        this.#send(server, id, pending, bodies);
      });
    } finally {
      if (subject && peer.latest.get(subject) === peer.pending.get(id)) peer.latest.delete(subject);
      peer.pending.delete(id);
      signal.removeEventListener("abort", cancel);
    }
  }

  receive({ head, bodies }: Frame, sender: string): void {
    const peer = this.#peers.get(sender);
    if (peer) peer.silent = false;
    if (head.type === "request") void this.#answer(sender, head.id, head.request, bodies);
    else if (head.type === "cancel") this.#serving.get(sender + head.id)?.abort();
    else if (head.type === "probe") {
      // A real reply is ahead of this one on the same channel, unless it was lost.
      for (const id of head.ids.filter((id) => !this.#serving.has(sender + id))) {
        this.#post.send(this.channelOf(sender), { head: { type: "reply", id, failure: LOST }, bodies: [] }, UNHEEDED);
      }
    } else if (head.type === "reply") {
      const pending = peer?.pending.get(head.id);
      if (!pending) return;
      if (head.failure?.code === LOST.code && pending.repeatable) {
        if (pending.probed) this.#send(sender, head.id, pending, []);
        return;
      }
      pending.repeatable = false;
      if (head.failure) pending.reject(revive(head.failure));
      else pending.resolve(bodies);
    }
  }

  /** Gives up on every reply. */
  abandon(error: Error = revive(LOST)): void {
    for (const peer of this.#peers.values()) for (const pending of peer.pending.values()) pending.reject(error);
  }

  #send(server: string, id: number, pending: Pending, bodies: Bodies): void {
    pending.probed = false;
    const frame: Frame = { head: { type: "request", id, request: pending.request }, bodies };
    this.#post.send(this.channelOf(server), frame, { failed: pending.reject });
  }

  async #answer(sender: string, id: number, request: Request, bodies: Bodies): Promise<void> {
    const stop = new AbortController();
    this.#serving.set(sender + id, stop);
    const reply = await this.#host.serve(request, bodies, stop.signal).then(
      (answer): Frame => ({ head: { type: "reply", id }, bodies: answer }),
      (error: unknown): Frame => ({ head: { type: "reply", id, failure: describe(error) }, bodies: [] }),
    );
    this.#serving.delete(sender + id);
    if (!stop.signal.aborted) this.#post.send(this.channelOf(sender), reply, UNHEEDED);
  }

  #add(server: string): Peer {
    const peer: Peer = { pending: new Map(), latest: new Map(), silent: false };
    this.#peers.set(server, peer);
    void this.#probe(server, peer);
    return peer;
  }

  /** A server that dies with a request, or a frame that is lost, would otherwise be waited for until the deadline. */
  async #probe(server: string, peer: Peer): Promise<void> {
    for (let waitMs = FIRST_PROBE_MS; ; waitMs *= 2) {
      await delay(Math.min(waitMs, this.#probeIntervalMs), undefined, { ref: false });
      if (peer.silent) await this.#writeOff(server, peer);
      if (peer.pending.size === 0) return void this.#peers.delete(server);
      peer.silent = true;
      for (const pending of peer.pending.values()) pending.probed = true;
      const ids = [PING_ID, ...peer.pending.keys()];
      this.#post.send(this.channelOf(server), { head: { type: "probe", ids }, bodies: [] }, UNHEEDED);
    }
  }

  async #writeOff(server: string, peer: Peer): Promise<void> {
    const waiting = [...peer.pending.values()];
    for (const hub of new Set(waiting.map(({ request }) => request.hub))) {
      const ofHub = waiting.filter(({ request }) => request.hub === hub);
      const requests = ofHub.map(({ request }) => request);
      const isGone = await this.#host.writeOff(server, hub, requests).catch(() => false);
      if (isGone) for (const pending of ofHub) pending.resolve(undefined);
    }
  }
}

function subjectOf(request: Request): string | undefined {
  return "group" in request ? JSON.stringify([request.hub, request.connectionId, request.group]) : undefined;
}

function describe(error: unknown): Failure {
  const code = error instanceof HubError ? error.code : "HUB_ERROR";
  return { code, message: toError(error).message, isPublic: isPublic(error) };
}

function revive(failure: Failure): HubError {
  return (failure.isPublic ? publicError : localError)(failure.code as ErrorCode, failure.message);
}
