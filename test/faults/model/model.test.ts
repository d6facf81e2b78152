import { expect, test } from "vitest";
import { current, release } from "../../interop/release/release.js";
import { range } from "../../support/async.js";
import { runModel } from "./run.js";

// The servers run in this process, so Vitest fails the run on any error that would have ended theirs.
const COUNT = Number(process.env.MODEL_RUNS ?? (process.env.npm_lifecycle_event === "fuzz" ? 200 : 6));
const FIRST_SEED = Number(process.env.FUZZ_SEED ?? 1);
const version = process.env.MODEL_VERSION === "release" ? release : current;

test.each(range(COUNT).map((n) => FIRST_SEED + n))(
  "mixed traffic and faults lose, repeat and leave nothing (seed %i)",
  { timeout: 300_000 },
  async (seed) => expect(await runModel(version, seed)).toEqual([]),
);
