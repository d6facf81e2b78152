import { describe } from "vitest";
import { hubSuite } from "../../conformance/hub/index.js";
import { dotnet } from "../../support/dotnet.js";
import { drivers } from "../../support/drivers.js";
import { useAspNetCore, useDotnetClient, useHubwire } from "./fixtures.js";

// The rest of the matrix, JavaScript clients against Hubwire, needs no .NET and is in hub.test.ts.
describe.skipIf(!dotnet)("with .NET", () => {
  const dotnetClient = useDotnetClient();
  describe("ASP.NET Core", () => hubSuite(useAspNetCore(), [...Object.values(drivers), dotnetClient]));
  describe("Hubwire", () => hubSuite(useHubwire(), [dotnetClient]));
});
