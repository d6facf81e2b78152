import { afterAll, beforeAll } from "vitest";
import { referenceServer } from "../../fixtures/reference-hub/hub.js";
import { startAspNetCore } from "../../support/dotnet.js";
import { dotnetDriver } from "../../support/dotnet-driver.js";

// Each of these starts before the enclosing suite and stops after it.

/** The first run restores packages and compiles, perhaps beside other suites that do the same. */
const BUILD_TIMEOUT_MS = 300_000;

export function useAspNetCore() {
  let server: Awaited<ReturnType<typeof startAspNetCore>> | undefined;
  beforeAll(async () => {
    server = await startAspNetCore();
  }, BUILD_TIMEOUT_MS);
  afterAll(() => server?.stop());
  return { url: () => server!.url, aspNetCore: true };
}

export function useHubwire() {
  const server = referenceServer();
  let url: string;
  beforeAll(async () => {
    url = `${(await server.listen()).url}/hub`;
  });
  afterAll(() => server.close());
  return { url: () => url, aspNetCore: false };
}

export function useDotnetClient() {
  const driver = dotnetDriver();
  beforeAll(driver.start, BUILD_TIMEOUT_MS);
  afterAll(driver.stop);
  return driver;
}
