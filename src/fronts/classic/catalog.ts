import type { AuthResult } from "../../hub/connection/hub-path.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { Doorway, Lobby } from "../../server/protocol-adapter.js";
import { isListed, mayUpgrade } from "../../transport/origin.js";
import { Refusal } from "../../transport/reply.js";
import type { ParsedRequest } from "../../transport/request.js";
import type { ClassicSettings } from "./options.js";

export type Passes = Map<Doorway, AuthResult>;

export const noSuchHub = (name: string): string =>
  `There is no hub named '${name.slice(0, 100)}'. Use the name of a mapped hub's contract.`;

/** The hubs that classic clients can reach, and who may. */
export class Catalog {
  readonly #lobby: Lobby;
  readonly #settings: ClassicSettings;

  constructor(lobby: Lobby, settings: ClassicSettings) {
    this.#lobby = lobby;
    this.#settings = settings;
  }

  get all(): readonly Doorway[] {
    const { hubs } = this.#settings;
    return hubs ? this.#lobby.doorways.filter(({ contract }) => hubs.includes(contract.name)) : this.#lobby.doorways;
  }

  /** A message has to be read before it is known which hub's limit applies. */
  get maxMessageBytes(): number {
    return this.all.reduce((most, { settings }) => Math.max(most, settings.maxMessageBytes), 1);
  }

  /** Whether any hub allows the origin. Each then checks for itself. */
  readonly origins = (origin: string): boolean => this.all.some(({ settings }) => isListed(origin, settings.origins));

  find(name: string): Doorway | undefined {
    const wanted = name.toLowerCase();
    const found = this.all.filter(({ contract }) => contract.name.toLowerCase() === wanted);
    if (found.length < 2) return found[0];
    const fix = "Rename one, or give serveClassic a list of hubs.";
    throw new Refusal(500, `Classic clients cannot tell apart two hubs whose names differ only by case. ${fix}`);
  }

  /** The hubs that a client wants events from. */
  listedIn(request: ParsedRequest): Doorway[] {
    const doorways = namesIn(request.parameter("connectiondata") || "[]").map((name) => {
      const doorway = this.find(name);
      if (doorway) return doorway;
      // The jQuery client shows its user only "Error during negotiation request."
      const details = { hub: name.slice(0, 100), served: this.all.map(({ contract }) => contract.name) };
      this.#lobby.logger.warn(details, "A classic client asked for a hub that is not served. Use a contract's name.");
      throw new Refusal(400, noSuchHub(name));
    });
    return [...new Set(doorways)];
  }

  async admit(doorway: Doorway, request: ParsedRequest, transport?: TransportName): Promise<AuthResult> {
    const { origins, transports } = doorway.settings;
    const { origin, upgrade } = request.headers;
    // A browser keeps a page from reading any other answer, and without that it has no token.
    const pageCanRead = origin !== undefined && (upgrade !== undefined || this.origins(origin));
    if (pageCanRead && !mayUpgrade(request.raw, origins)) {
      const message = "A request from another origin was refused. To allow it, add the origin to the origins option.";
      this.#lobby.logger.warn({ origin, hub: doorway.contract.name }, message);
      throw new Refusal(403, message);
    }
    if (transport && !transports.includes(transport))
      throw new Refusal(
        400,
        `${doorway.contract.name} is not served over ${transport}. Use ${transports.join(" or ")}.`,
      );
    return doorway.admit(request);
  }

  /** Those of the listed hubs that let a new client in. One that lists none needs some hub that would. */
  async welcome(listed: readonly Doorway[], request: ParsedRequest): Promise<Passes> {
    const passes: Passes = new Map();
    let refusal: Refusal | undefined;
    for (const doorway of listed.length > 0 ? listed : this.all) {
      try {
        passes.set(doorway, await this.admit(doorway, request));
        if (listed.length === 0) break;
      } catch (thrown) {
        if (!isDenial(thrown)) throw thrown;
        refusal ??= thrown;
      }
    }
    if (passes.size === 0) throw refusal ?? new Refusal(404, "No hub is served here. Map one with server.map.");
    return passes;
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
