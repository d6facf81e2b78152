import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { differences } from "./differences/index.js";
import { exchanges } from "./exchanges/index.js";

test("the docs list each difference that is pinned, once, and no other", () => {
  const page = readFileSync(new URL("../../../docs/compatibility.md", import.meta.url), "utf8");
  const listed = Array.from(page.matchAll(/^\| \*\*(.+?)\*\*/gm), ([, entry]) => entry);
  expect(listed.sort()).toEqual([...new Set(differences.map(({ entry }) => entry))].sort());
});

test("each pin belongs to one exchange, and pins two different answers", () => {
  const pinned = differences.map(({ exchange }) => exchange);
  const known = exchanges.map(({ name }) => name).filter((name) => pinned.includes(name));
  expect(pinned.sort()).toEqual(known.sort());
  for (const { answers } of differences) expect(answers.hubwire).not.toEqual(answers.aspNetCore);
});
