import { HubError } from "../../contract/errors.js";
import { backOff, pause } from "../../util/retry.js";

function isUnavailable(error: unknown): boolean {
  return error instanceof HubError && error.code === "STORE_UNAVAILABLE";
}

/** Tries again for as long as the store is unavailable. The store reports its own outage, so nothing is logged here. */
export async function retryWhileUnavailable<T>(use: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await use();
    } catch (error) {
      if (!isUnavailable(error)) throw error;
      await pause(Math.min(backOff({ attempt }) / 4, 2000), signal);
      signal.throwIfAborted();
    }
  }
}
