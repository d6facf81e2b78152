import { type ErrorCode, HubError, isPublic, localError, publicError, toError } from "../../contract/errors.js";
import { unref } from "../../util/timer.js";
import type { ClusterServices } from "../services.js";
import type { BatchPublisher } from "./batch-publisher.js";
import {
  type Bodies,
  type Failure,
  type Head,
  type ServerMessage,
  type ServerRequest,
  serverChannel,
} from "./envelope.js";

/** Deals with the requests about one hub. */
export interface RequestHandler {
  serve(request: ServerRequest, bodies: Bodies, signal: AbortSignal, sender: string): Promise<Bodies>;
  /** Says whether a server that is silent counts as gone, so that these requests to it need no answer. */
  confirmGone(server: string, requests: readonly ServerRequest[]): Promise<boolean>;
}

interface Pending {
  readonly request: ServerRequest;
  /** Whether it is sent again if a probe shows that it, or its reply, was lost. */
  repeatable: boolean;
  probed: boolean;
  /** With nothing if the server is gone. */
  resolve(bodies: Bodies | undefined): void;
  reject(error: unknown): void;
}

/** A server that owes replies. A connection with an address of its own counts as one too. */
interface RemoteServer {
  readonly address: string;
  /** No request has this id, so a probe for it is always answered. */
  readonly probeId: number;
  readonly pending: Map<number, Pending>;
  /** The latest request about each connection and group. */
  readonly latest: Map<string, Pending>;
  /** Nothing has come from it since the last probe. */
  silent: boolean;
}

const FIRST_PROBE_MS = 25;
const MAX_PROBE_INTERVAL_MS = 500;
const LOST = "STORE_UNAVAILABLE";

/**
 * Requests to other servers and from them. A server counts as gone when it answers no probe and has no lease. Silence
 * alone proves nothing, since a server hears nothing while it subscribes again.
 */
export class ServerRequests {
  /** By the name of their hub. */
  readonly handlers = new Map<string, RequestHandler>();
  readonly #services: ClusterServices;
  readonly #publisher: BatchPublisher;
  readonly #servers = new Map<string, RemoteServer>();
  readonly #serving = new Map<string, AbortController>();
  /** By the ids of their requests and probes, since a reply does not name the address that was asked. */
  readonly #byId = new Map<number, RemoteServer>();
  #lastId = 0;

  constructor(services: ClusterServices, publisher: BatchPublisher) {
    this.#services = services;
    this.#publisher = publisher;
    services.onLost(() => this.rejectAll(this.#lost()));
  }

  /** Resolves with the bodies of the reply, or with nothing if the server is gone. */
  async send(server: string, request: ServerRequest, bodies: Bodies, signal: AbortSignal): Promise<Bodies | undefined> {
    // Publishing may work even so, but the answer might not be heard.
    if (!this.#services.starting && !this.#services.connected) throw this.#lost();
    const remote = this.#servers.get(server) ?? this.#add(server);
    const id = ++this.#lastId;
    const subject = "group" in request && JSON.stringify([request.hub, request.connectionId, request.group]);
    const cancel = (): void => {
      remote.pending.get(id)?.reject(signal.reason);
      this.#tell(server, { type: "cancel", id });
    };
    signal.addEventListener("abort", cancel);
    try {
      return await new Promise((resolve, reject) => {
        // A client must not be asked twice, and a group change that is sent again must not undo a later one.
        const pending = { request, repeatable: request.type !== "ask", probed: false, resolve, reject };
        remote.pending.set(id, pending);
        this.#byId.set(id, remote);
        if (subject) {
          const earlier = remote.latest.get(subject);
          if (earlier) earlier.repeatable = false;
          remote.latest.set(subject, pending);
        }
        this.#publish(server, id, pending, bodies);
      });
    } finally {
      if (subject && remote.latest.get(subject) === remote.pending.get(id)) remote.latest.delete(subject);
      remote.pending.delete(id);
      this.#byId.delete(id);
      signal.removeEventListener("abort", cancel);
    }
  }

  /** For a request that has no bodies and no deadline of its own. */
  sendWithin(ms: number, server: string, request: ServerRequest): Promise<Bodies | undefined> {
    const stop = new AbortController();
    const message = `The server ${server} did not answer within ${ms} ms. Try again.`;
    const deadline = setTimeout(() => stop.abort(localError("TIMEOUT", message)), ms);
    return this.send(server, request, [], stop.signal).finally(() => clearTimeout(deadline));
  }

  receive({ head, bodies }: ServerMessage, sender: string): void {
    const remote = head.type === "reply" ? this.#byId.get(head.id) : this.#servers.get(sender);
    if (remote) remote.silent = false;
    if (head.type === "request") void this.#answer(sender, head.id, head.request, bodies);
    else if (head.type === "cancel") this.#serving.get(sender + head.id)?.abort();
    else if (head.type === "probe") {
      // A real reply is ahead of this one on the same channel, unless it was lost.
      const failure = toFailure(this.#lost());
      for (const id of head.ids)
        if (!this.#serving.has(sender + id)) this.#tell(sender, { type: "reply", id, failure });
    } else if (head.type === "reply") {
      const pending = remote?.pending.get(head.id);
      if (!remote || !pending) return;
      if (head.failure?.code === LOST && pending.repeatable) {
        if (pending.probed) this.#publish(remote.address, head.id, pending, []);
        return;
      }
      pending.repeatable = false;
      if (head.failure) pending.reject(fromFailure(head.failure));
      else pending.resolve(bodies);
    }
  }

  rejectAll(error: Error): void {
    for (const { pending } of this.#servers.values()) for (const { reject } of pending.values()) reject(error);
  }

  #lost(): HubError {
    const cause = `A request to another server, or its answer, was lost on its way through ${this.#services.brokerName}.`;
    return localError(LOST, `${cause} Try again when it is back.`);
  }

  #publish(server: string, id: number, pending: Pending, bodies: Bodies): void {
    pending.probed = false;
    const head = { type: "request", id, request: pending.request } as const;
    this.#publisher.send(serverChannel(server), { head, bodies }, pending.reject);
  }

  /** A failure is ignored, since a probe finds out what was lost. */
  #tell(server: string, head: Head, bodies: Bodies = []): void {
    this.#publisher.send(serverChannel(server), { head, bodies });
  }

  async #answer(sender: string, id: number, request: ServerRequest, bodies: Bodies): Promise<void> {
    const stop = new AbortController();
    this.#serving.set(sender + id, stop);
    let answer: Bodies | undefined;
    let failure: Failure | undefined;
    try {
      answer = await this.handlers.get(request.hub)?.serve(request, bodies, stop.signal, sender);
    } catch (error) {
      failure = toFailure(error);
    }
    this.#serving.delete(sender + id);
    if (!stop.signal.aborted) this.#tell(sender, { type: "reply", id, failure }, answer);
  }

  #add(server: string): RemoteServer {
    const remote: RemoteServer = {
      address: server,
      probeId: ++this.#lastId,
      pending: new Map(),
      latest: new Map(),
      silent: false,
    };
    this.#byId.set(remote.probeId, remote);
    this.#servers.set(server, remote);
    void this.#probe(server, remote);
    return remote;
  }

  /** A server that dies with a request, or a message that is lost, would otherwise be waited for until the deadline. */
  async #probe(server: string, remote: RemoteServer): Promise<void> {
    // Often enough to see a lease end before a request's deadline does.
    const maxWaitMs = Math.min(this.#services.settings.leaseMs / 8, MAX_PROBE_INTERVAL_MS);
    for (let waitMs = FIRST_PROBE_MS; ; waitMs *= 2) {
      await new Promise((resolve) => unref(setTimeout(resolve, Math.min(waitMs, maxWaitMs))));
      if (remote.silent) await this.#resolveIfGone(server, [...remote.pending.values()]);
      if (remote.pending.size === 0) break;
      remote.silent = true;
      for (const pending of remote.pending.values()) pending.probed = true;
      this.#tell(server, { type: "probe", ids: [remote.probeId, ...remote.pending.keys()] });
    }
    this.#servers.delete(server);
    this.#byId.delete(remote.probeId);
  }

  async #resolveIfGone(server: string, waiting: readonly Pending[]): Promise<void> {
    for (const [hub, handler] of this.handlers) {
      const ofHub = waiting.filter(({ request }) => request.hub === hub);
      const requests = ofHub.map(({ request }) => request);
      const isGone = requests.length > 0 && (await handler.confirmGone(server, requests).catch(() => false));
      if (isGone) for (const pending of ofHub) pending.resolve(undefined);
    }
  }
}

function toFailure(error: unknown): Failure {
  const code = error instanceof HubError ? error.code : "HUB_ERROR";
  return { code, message: toError(error).message, isPublic: isPublic(error) };
}

function fromFailure(failure: Failure): HubError {
  return (failure.isPublic ? publicError : localError)(failure.code as ErrorCode, failure.message);
}
