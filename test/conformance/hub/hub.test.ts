import { afterAll, beforeAll } from "vitest";
import { referenceServer } from "../../fixtures/reference-hub/hub.js";
import { drivers } from "../../support/drivers.js";
import { hubSuite } from "./index.js";

// With HUB_URL set, the suite runs against that reference hub instead: behind a proxy, say.
let url = process.env.HUB_URL;
const server = referenceServer();

beforeAll(async () => {
  url ??= `${(await server.listen()).url}/hub`;
});
afterAll(() => server.close());

hubSuite({ url: () => url! }, Object.values(drivers));
