import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { contract, method } from "hubwire";
import { implement } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { providePython } from "../../../scripts/runtimes.js";
import { take } from "../../support/async.js";
import { serve } from "../../support/serve.js";

const python = providePython();
const program = fileURLToPath(new URL("client.py", import.meta.url));
const sums = contract("Sums", { server: { add: method({ args: [z.number(), z.number()], returns: z.number() }) } });

// Under CI, a missing micromamba fails the runs on other Nodes.
test.skipIf(!python).each(["web_sockets", "server_sent_events", "long_polling"])(
  "signalrcore makes a call over %s",
  async (transport) => {
    const { url } = await serve(implement(sums, { add: (_call, a, b) => a + b }));
    const env = { ...process.env, no_proxy: "*" };
    const child = spawn(python!, [program, url, transport], { env, stdio: ["ignore", "pipe", "inherit"] });
    onTestFinished(() => void child.kill("SIGKILL"));
    expect(await take(createInterface(child.stdout)[Symbol.asyncIterator](), 1)).toEqual(["5"]);
  },
);
