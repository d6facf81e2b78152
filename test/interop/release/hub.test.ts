import { afterAll, beforeAll, describe } from "vitest";
import { hubSuite } from "../../conformance/hub/index.js";
import { ownDriver } from "../../support/drivers.js";
import { BOTH_WAYS, release } from "./release.js";

describe.skipIf(!release).each(BOTH_WAYS)("the server of $one.name", ({ one, other }) => {
  const server = one.referenceServer();
  let url: string;
  beforeAll(async () => {
    url = `${(await server.listen()).url}/hub`;
  });
  afterAll(() => server.close());

  hubSuite({ url: () => url }, [ownDriver(`the client of ${other.name}`, other)]);
});
