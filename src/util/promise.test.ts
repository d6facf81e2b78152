import "zone.js/node";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { contract, method } from "hubwire";
import { implement } from "hubwire/server";
import { expect, test } from "vitest";
import { serve } from "../../test/support/serve.js";

// Not Zod, which makes this same mistake: under zone.js it takes an async refinement's promise for a pass.
const Name: StandardSchemaV1<string> = {
  "~standard": {
    version: 1,
    vendor: "test",
    validate: async (name) => (name ? { value: String(name) } : { issues: [{ message: "A name is needed." }] }),
  },
};
const desk = contract("Desk", { server: { greet: method({ args: [Name], returns: Name }), secret: method() } });

test("asynchronous schemas, handlers and rules are awaited where zone.js has replaced Promise", async () => {
  const handlers = { greet: async (_call: unknown, name: string) => `Hello, ${name}`, secret() {} };
  const { client } = await serve(implement(desk, handlers, { authorizeMethods: { secret: async () => false } }));
  const hub = client();
  await expect(hub.server.secret()).rejects.toMatchObject({ code: "UNAUTHORIZED" });
  expect(await hub.server.greet("Ann")).toBe("Hello, Ann");
  await expect(hub.server.greet("")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
});
