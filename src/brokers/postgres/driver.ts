import { requirePeer } from "../../adapters/node/require-peer.js";
import { localError } from "../../contract/errors.js";

/** @internal */
export function loadDriver(): typeof import("pg") {
  try {
    return requirePeer("pg") as typeof import("pg");
  } catch (cause) {
    const fix = "Run `npm install pg` where hubwire is installed or beside your bundle.";
    throw localError("STORE_FAILED", `Postgres needs the package pg, which could not be loaded. ${fix}`, cause);
  }
}
