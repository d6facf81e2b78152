import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { contract, HubError, stream } from "hubwire";
import { channel, implement } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { collect, take } from "../../support/async.js";
import { findProgram } from "../../support/programs.js";
import { serve } from "../../support/serve.js";

const ticker = contract("Ticker", { server: { prices: stream({ args: [z.string()], yields: z.unknown() }) } });
const curlPath = findProgram("curl");
const PARTIAL_TRANSFER = 18;

test.skipIf(!curlPath)("curl -N prints items as they come, and a failure", async () => {
  const prices = channel();
  const { url } = await serve(
    implement(
      ticker,
      { prices: (_call, symbol) => prices.write({ symbol }).then(() => prices) },
      { httpStreams: true },
    ),
  );
  const curl = spawn(curlPath!, [
    "-sNG",
    "--noproxy",
    "*",
    `${url}/stream/prices`,
    "--data-urlencode",
    'args=["ACME"]',
  ]);
  onTestFinished(() => void curl.kill());
  const closed = once(curl, "close");
  const lines = createInterface(curl.stdout)[Symbol.asyncIterator]();
  expect(await take(lines, 1)).toEqual(['{"symbol":"ACME"}']);
  await prices.write(2);
  prices.fail(new HubError("SHUT", "Closed."));
  expect(await collect(lines)).toEqual(["2", '{"error":{"code":"SHUT","message":"Closed."}}']);
  expect((await closed)[0]).toBe(PARTIAL_TRANSFER);
});
