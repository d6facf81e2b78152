import { PAIRS } from "../../support/drivers.js";
import type { Random } from "../../support/random.js";
import { type ModelClient, openClient, type Profile } from "./clients.js";
import type { Deployment } from "./deployment.js";

export function randomProfile(kind: Profile["kind"], { servers }: Deployment, random: Random): Profile {
  const spread = servers.length > 1 && random.below(2) === 0;
  return {
    kind,
    ...random.pick([PAIRS[0], PAIRS[1], ...PAIRS]),
    place: spread ? undefined : random.below(servers.length),
  };
}

/** A client with its own way in, and the checks on the events and topic values that it gets. */
export class Actor {
  readonly name: string;
  readonly client: ModelClient;
  connectionId: string | undefined;
  /** Whether events may be missing between those that it hears. */
  mayMissEvents = false;
  missedEvents = false;
  /** The values of the topic since its log was last lost. */
  values: unknown[] | undefined;
  readonly gaps: unknown[] = [];
  /** The last number from each source, on its present connection. */
  readonly #heard = new Map<string, number>();

  constructor(
    deployment: Deployment,
    readonly profile: Profile,
    readonly network: Awaited<ReturnType<Deployment["balancer"]>>,
    readonly report: (problem: string) => void,
  ) {
    const { kind, transport, protocol, place } = profile;
    this.name = `${kind}/${transport}/${protocol}/${place ?? "spread"}`;
    this.client = openClient(deployment, network.origin, profile, {
      tick: (source, n) => this.#hear(source, n),
      reconnecting: () => this.#heard.clear(),
    });
    if (kind === "own") this.#follow().catch((error) => report(`${this.name}'s subscription ended: ${error.message}`));
  }

  /** Whether it loses nothing with its socket. The stock client tries to resume, but only once. */
  get resumes(): boolean {
    return this.profile.kind === "own" && this.profile.transport === "WebSockets";
  }

  hasHeard(ticks: [source: string, n: number][]): boolean {
    return this.profile.kind === "ndjson" || ticks.every(([source, n]) => (this.#heard.get(source) ?? 0) >= n);
  }

  async connect(): Promise<void> {
    await this.client.connect();
    this.connectionId = await this.client.invoke?.("whoAmI");
  }

  #hear(source: string, n: number): void {
    if (source === "flood") return;
    const last = this.#heard.get(source) ?? n - 1;
    if (n <= last || (n > last + 1 && !this.mayMissEvents))
      this.report(`${this.name} heard ${n} after ${last} from ${source}`);
    this.missedEvents ||= n > last + 1;
    this.#heard.set(source, n);
  }

  async #follow(): Promise<void> {
    this.values = [];
    const onGap = (gap) => {
      this.gaps.push(gap);
      this.values = [];
    };
    for await (const value of this.client.stream!("news", { onGap })) this.values.push(value);
  }
}
