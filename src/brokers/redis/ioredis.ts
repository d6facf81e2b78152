import { requirePeer } from "../../adapters/node/require-peer.js";
import { localError } from "../../contract/errors.js";

let loaded: typeof import("ioredis") | undefined;

export function ioredis(): typeof import("ioredis") {
  if (loaded) return loaded;
  const { version } = load("ioredis/package.json") as { version: string };
  const [major = 0, minor = 0] = version.split(".").map(Number);
  // Sharded channels came in 5.3. The peer range does not say so, since npm would hold every project to it.
  if (major < 5 || (major === 5 && minor < 3)) {
    const fix = "Run `npm install ioredis@5` or `npm install ioredis@6`.";
    throw localError("STORE_FAILED", `Redis needs ioredis 5.3 or later, and ${version} is installed. ${fix}`);
  }
  loaded = load("ioredis") as typeof import("ioredis");
  return loaded;
}

function load(name: string): unknown {
  try {
    return requirePeer(name);
  } catch (cause) {
    const fix = "Run `npm install ioredis` where hubwire is installed or beside your bundle.";
    throw localError("STORE_FAILED", `Redis needs the package ioredis, which could not be loaded. ${fix}`, cause);
  }
}
