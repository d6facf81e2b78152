import { describe } from "vitest";
import { dotnet } from "../../support/dotnet.js";
import { useDotnetClient } from "./dotnet-driver.js";
import { classicSuite } from "./suite.js";

describe.skipIf(!dotnet)("the classic .NET client", () => classicSuite(useDotnetClient()));
