import { afterAll, beforeAll, describe, test } from "vitest";
import { dotnet, startAspNetCore } from "../../support/dotnet.js";
import { whereTheyDiffer } from "./differences/difference.js";
import { differences } from "./differences/index.js";
import type { Exchange } from "./exchange.js";
import { exchanges } from "./exchanges/index.js";
import { type Probe, type Profile, startAspNetCoreProbe, startHubwireProbe } from "./probe.js";
import { Trial } from "./trial.js";

/** One of the two servers. Exchanges with the same profile share an instance. */
function contender(name: string, start: (profile: Profile) => Promise<Probe>) {
  const shared = new Map<Profile, Promise<Probe>>();
  return {
    async transcriptOf({ run, profile = "plain", ownServer }: Exchange, timedOut: AbortSignal): Promise<string[]> {
      if (!ownServer && !shared.has(profile)) shared.set(profile, start(profile));
      const trial = new Trial(await (ownServer ? start(profile) : shared.get(profile)!));
      // A timeout alone would not say which server fell silent, or after what.
      const report = () => console.error(`${name} was still awaited after:`, trial.transcript);
      timedOut.addEventListener("abort", report);
      try {
        await run(trial);
        return trial.transcript;
      } catch (cause) {
        throw new Error(`The exchange with ${name} broke off after ${JSON.stringify(trial.transcript)}`, { cause });
      } finally {
        timedOut.removeEventListener("abort", report);
        trial.end();
        if (ownServer) await trial.server.stop();
      }
    },
    stop: () => Promise.all([...shared.values()].map(async (probe) => (await probe).stop())),
  };
}

describe.skipIf(!dotnet)("ASP.NET Core and Hubwire", () => {
  let host: Awaited<ReturnType<typeof startAspNetCore>>;
  const aspNetCore = contender("ASP.NET Core", (profile) => startAspNetCoreProbe(host.origin, profile));
  const hubwire = contender("Hubwire", startHubwireProbe);

  // The first run builds the C#.
  beforeAll(async () => {
    host = await startAspNetCore();
  }, 180_000);
  afterAll(() => Promise.all([host?.stop(), hubwire.stop()]));

  for (const exchange of exchanges) {
    const meant = differences.find((difference) => difference.exchange === exchange.name);
    test.concurrent(
      meant ? `${exchange.name} (differs: ${meant.entry})` : exchange.name,
      async ({ expect, signal }) => {
        const [theirs, ours] = await Promise.all([
          aspNetCore.transcriptOf(exchange, signal),
          hubwire.transcriptOf(exchange, signal),
        ]);
        expect(theirs).not.toEqual([]);
        if (meant) expect(whereTheyDiffer(theirs, ours)).toEqual(meant.answers);
        else expect(ours).toEqual(theirs);
      },
    );
  }
});
