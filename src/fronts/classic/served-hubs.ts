import type { HubAuth } from "../../hub/mounted-hub.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { AdapterContext, ServedHub } from "../../server/protocol-adapter.js";
import { isAllowedOrigin, isListed } from "../../transport/origin.js";
import { Refusal } from "../../transport/reply.js";
import type { ParsedRequest } from "../../transport/request.js";
import type { ClassicSettings } from "./options.js";

export type AuthByHub = Map<ServedHub, HubAuth>;

export const noSuchHub = (name: string): string =>
  `There is no hub named '${name.slice(0, 100)}'. Use the name of a mapped hub's contract.`;

/** The hubs that classic clients can reach, and the checks of who may reach them. */
export class ServedHubs {
  readonly #context: AdapterContext;
  readonly #settings: ClassicSettings;

  constructor(context: AdapterContext, settings: ClassicSettings) {
    this.#context = context;
    this.#settings = settings;
  }

  get all(): readonly ServedHub[] {
    const { hubs } = this.#settings;
    return hubs ? this.#context.hubs.filter(({ hub }) => hubs.includes(hub.name)) : this.#context.hubs;
  }

  /** A message has to be read before it is known which hub's limit applies. */
  get maxMessageBytes(): number {
    return this.all.reduce((most, { path: { settings } }) => Math.max(most, settings.maxMessageBytes), 1);
  }

  /** Whether any hub allows the origin. Each hub checks it again when a client enters it. */
  readonly origins = (origin: string): boolean =>
    this.all.some(({ path: { settings } }) => isListed(origin, settings.origins));

  find(name: string): ServedHub | undefined {
    const wanted = name.toLowerCase();
    const found = this.all.filter(({ hub }) => hub.name.toLowerCase() === wanted);
    if (found.length < 2) return found[0];
    const fix = "Rename one, or give serveClassic a list of hubs.";
    throw new Refusal(500, `Classic clients cannot tell apart two hubs whose names differ only by case. ${fix}`);
  }

  /** The hubs that a client wants events from. */
  listedIn(request: ParsedRequest): ServedHub[] {
    const hubs = namesIn(request.parameter("connectiondata") || "[]").map((name) => {
      const served = this.find(name);
      if (served) return served;
      // The jQuery client shows its user only "Error during negotiation request."
      const details = { hub: name.slice(0, 100), served: this.all.map(({ hub }) => hub.name) };
      this.#context.logger.warn(details, "A classic client asked for a hub that is not served. Use a contract's name.");
      throw new Refusal(400, noSuchHub(name));
    });
    return [...new Set(hubs)];
  }

  async authorize(served: ServedHub, request: ParsedRequest, transport?: TransportName): Promise<HubAuth> {
    const { origins, transports } = served.path.settings;
    const { origin, upgrade } = request.headers;
    // Check the hub's origins only if the page could read the response. Otherwise it never gets a connection token.
    const pageCanRead = origin !== undefined && (upgrade !== undefined || this.origins(origin));
    if (pageCanRead && !isAllowedOrigin(request.http, origins)) {
      const message = "A request from another origin was refused. To allow it, add the origin to the origins option.";
      this.#context.logger.warn({ origin, hub: served.hub.name }, message);
      throw new Refusal(403, message);
    }
    if (transport && !transports.includes(transport))
      throw new Refusal(400, `${served.hub.name} is not served over ${transport}. Use ${transports.join(" or ")}.`);
    return served.authorize(request);
  }

  /** The listed hubs that let a new client in. A client that lists no hub must be allowed by at least one. */
  async authorizeNew(listed: readonly ServedHub[], request: ParsedRequest): Promise<AuthByHub> {
    const auths: AuthByHub = new Map();
    let refusal: Refusal | undefined;
    for (const served of listed.length > 0 ? listed : this.all) {
      try {
        auths.set(served, await this.authorize(served, request));
        if (listed.length === 0) break;
      } catch (thrown) {
        if (!isDenial(thrown)) throw thrown;
        refusal ??= thrown;
      }
    }
    if (auths.size === 0) throw refusal ?? new Refusal(404, "No hub is served here. Map one with server.map.");
    return auths;
  }
}

export function isDenial(thrown: unknown): thrown is Refusal {
  return thrown instanceof Refusal && (thrown.status === 401 || thrown.status === 403);
}

function namesIn(connectionData: string): string[] {
  try {
    const names = (JSON.parse(connectionData) as { name?: unknown; Name?: unknown }[]).map(
      (hub) => hub.name ?? hub.Name,
    );
    if (names.every((name) => typeof name === "string")) return names;
  } catch {
    // Refused below, like a list with no names in it.
  }
  throw new Refusal(400, 'connectionData must be like [{"name":"chat"}].');
}
