import { describe } from "vitest";
import { type Driver, PAIRS } from "../../support/drivers.js";
import { callScenarios } from "./calls.js";
import type { Setup } from "./context.js";
import { lifecycleScenarios } from "./lifecycle.js";
import { streamScenarios } from "./streams.js";
import { targetScenarios } from "./targets.js";

/** Runs every scenario with each client, transport and encoding against the reference hub at a URL. */
export function hubSuite(server: Pick<Setup, "url" | "aspNetCore">, clients: Driver[]) {
  for (const driver of clients) {
    for (const pair of PAIRS) {
      describe(`${driver.name}, ${pair.transport}, ${pair.protocol}`, () => {
        const setup = { ...server, ...pair, driver };
        callScenarios(setup);
        streamScenarios(setup);
        targetScenarios(setup);
        lifecycleScenarios(setup);
      });
    }
  }
}
