// How a plug-in serves the mapped hubs in a protocol of its own, as hubwire/classic does.
import type { ContractMember } from "../contract/contract.js";
import type { HubPath } from "../hub/hub-path.js";
import type { HubAuth, MountedHub } from "../hub/mounted-hub.js";
import type { HttpRequest, HttpResponse, HttpUpgrade } from "../transport/http.js";
import { Refusal } from "../transport/reply.js";
import type { ParsedRequest } from "../transport/request.js";
import type { ServerInfo, Sessions } from "../transport/sessions.js";
import type { Settings } from "./options.js";

export type RequestListener = (request: HttpRequest, response: HttpResponse) => Promise<void>;
export type UpgradeListener = (request: HttpRequest, upgrade: HttpUpgrade) => Promise<void>;

/** What the plug-in gives the server. Its listeners are keyed by the last part of their paths. */
export interface ProtocolAdapter {
  /** Its clients. The server drains them along with its own. */
  readonly sessions: Sessions;
  readonly requests: Readonly<Record<string, RequestListener>>;
  readonly upgrades: Readonly<Record<string, UpgradeListener>>;
}

/** What the server gives the plug-in. */
export interface AdapterContext extends ServerInfo {
  readonly settings: Settings;
  /** The served hubs. The list grows as more are mapped. */
  readonly hubs: readonly ServedHub[];
}

/** The modules of a path share one run of `authenticate` for each request. */
const results = new WeakMap<ParsedRequest, Map<HubPath, Promise<HubAuth>>>();

/** One mapped hub on its own, under all the rules and limits of its path. */
export class ServedHub {
  readonly path: HubPath;
  readonly hub: MountedHub;

  constructor(path: HubPath, hub: MountedHub) {
    this.path = path;
    this.hub = hub;
  }

  member(name: string): ContractMember | undefined {
    return this.path.methods.find(this.hub.prefix + name)?.member;
  }

  /** Lets a request into this hub alone, or throws a `Refusal`. */
  async authorize(request: ParsedRequest): Promise<HubAuth> {
    const byPath = results.get(request) ?? new Map<HubPath, Promise<HubAuth>>();
    const result = byPath.get(this.path) ?? this.path.authorize(request);
    results.set(request, byPath.set(this.path, result));
    const auth = await result;
    if (!auth.hubs.includes(this.hub)) throw new Refusal(auth.user ? 403 : 401);
    return { ...auth, hubs: [this.hub] };
  }
}
