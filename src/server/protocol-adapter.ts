import type { Contract, Member } from "../contract/contract.js";
import { HubConnection } from "../hub/connection/hub-connection.js";
import type { AuthResult, MountedHub } from "../hub/connection/hub-path.js";
import { json } from "../protocol/json.js";
import { FrameReader } from "../protocol/reader.js";
import type { Surroundings } from "../transport/endpoint.js";
import type { Link, LinkListener } from "../transport/link.js";
import { Refusal } from "../transport/reply.js";
import type { ParsedRequest } from "../transport/request.js";
import type { RequestInfo } from "../transport/session.js";
import type { Settings } from "./options.js";
import type { Site } from "./path-table.js";

/** What a front is given of the server. */
export interface Lobby extends Surroundings {
  readonly settings: Settings;
  /** One for each mapped hub. It grows as more are mapped. */
  readonly doorways: readonly Doorway[];
}

type Admit = (request: ParsedRequest) => Promise<AuthResult>;

export function doorwaysOf(site: Site, settings: Settings): Doorway[] {
  // The modules of a path share one run of `authenticate` for each request.
  const verdicts = new WeakMap<ParsedRequest, Promise<AuthResult>>();
  const admit: Admit = (request) => {
    const verdict = verdicts.get(request) ?? site.endpoint.admit(request);
    verdicts.set(request, verdict);
    return verdict;
  };
  return site.route.hubs.map((hub) => new Doorway(site, hub, settings, admit));
}

/** The way into one mapped hub from inside the process, under all the rules and limits of its path. */
export class Doorway {
  readonly contract: Contract;
  /** What the names of its members begin with on the wire. */
  readonly prefix: string;
  readonly settings: Settings;
  readonly #site: Site;
  readonly #hub: MountedHub;
  readonly #admit: Admit;

  constructor(site: Site, hub: MountedHub, settings: Settings, admit: Admit) {
    this.contract = hub.contract;
    this.prefix = site.modules ? `${hub.contract.name}_` : "";
    this.settings = settings;
    this.#site = site;
    this.#hub = hub;
    this.#admit = admit;
  }

  member(name: string): Member | undefined {
    return this.#site.route.find(this.prefix + name)?.member;
  }

  /** Lets a request into this hub alone, or throws a `Refusal`. */
  async admit(request: ParsedRequest): Promise<AuthResult> {
    const auth = await this.#admit(request);
    if (!auth.hubs.includes(this.#hub)) throw new Refusal(auth.user ? 403 : 401);
    return { ...auth, hubs: [this.#hub] };
  }

  /** Throws a `Refusal` if the path is full, given how many negotiations the front has pending. */
  checkRoom(pending: number): void {
    const { sessions } = this.#site.endpoint;
    sessions.checkRoom(sessions.pending + pending);
  }

  /**
   * Makes a connection that speaks JSON with no handshake, for the caller to start. The size of a message is the
   * caller's to check, as only it knows what the client sent.
   */
  open(id: string, auth: AuthResult, requestInfo: RequestInfo, link: Link): [HubConnection, LinkListener] {
    const session = this.#site.endpoint.sessions.create(auth.userId, { id });
    session.open(link);
    const terms = { codec: json, stateful: false, ownClient: true, reader: new FrameReader(Infinity) };
    return [new HubConnection(this.#site.route, session, auth, requestInfo, terms), session];
  }
}
