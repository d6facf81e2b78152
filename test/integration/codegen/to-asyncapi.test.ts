import { readFileSync } from "node:fs";
import { Parser } from "@asyncapi/parser";
import { expect, test } from "vitest";
import { scratch } from "../../support/command.js";
import { fixture, generate } from "./to-support.js";

test("the official parser accepts the document, which names each type once", async () => {
  const file = scratch();
  expect((await generate("asyncapi", "--from", fixture, "--out", file("out"))).code).toBe(0);
  const text = readFileSync(file("out/asyncapi.json"), "utf8");
  const { document, diagnostics } = await new Parser().parse(text);
  expect(diagnostics.filter(({ severity }) => severity <= 1)).toEqual([]);
  expect(
    document
      ?.operations()
      .filterBySend()
      .map((it) => it.title()),
  ).toEqual(["poked", "confirm", "flush"]);

  const { components, channels } = JSON.parse(text);
  expect(Object.keys(components.schemas).filter((name) => /^(Tree|Color|Sample)\d*$/.test(name))).toEqual([
    "Color",
    "Tree",
    "Sample",
  ]);
  expect(components.schemas.Sample.properties).toMatchObject({
    at: { type: "string", format: "date-time" },
    bytes: { contentEncoding: "base64" },
    length: { type: "string" },
  });
  expect(components.schemas.Tree.properties.children.items).toEqual({ $ref: "#/components/schemas/Tree" });
  expect(components.schemas.FolderResult.properties.folders.items).toEqual({
    $ref: "#/components/schemas/FolderResult",
  });
  expect(channels.Shop.messages["server.plan"].payload.properties).toMatchObject({
    target: { const: "Plan it" },
    arguments: { minItems: 1, maxItems: 2 },
  });
});
