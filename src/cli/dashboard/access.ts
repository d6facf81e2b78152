import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import type { Access } from "../../dashboard/index.js";
import type { Address } from "../../server/index.js";
import type { DashboardFlags } from "./flags.js";

const LOOPBACK = /^(?:localhost|127(?:\.\d{1,3}){3}|::1)$/i;
/** A browser cannot open a wildcard address, so the startup message shows a loopback address instead. */
const WILDCARDS: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "localhost" };

const newToken = () => randomBytes(24).toString("hex");
const accessBy = (token: string | undefined): Access => (token ? { token } : "local");

/** Who may read and write, and the startup message that says so. An empty token counts as none. */
export function chooseAccess({ host, token, writeToken }: DashboardFlags) {
  if (host === "") throw new Error("--host needs an address, such as 127.0.0.1 or 0.0.0.0.");
  const madeRead = token || LOOPBACK.test(host) ? undefined : newToken();
  // A read token on a loopback address suggests a proxy, whose users all look local, so writing needs a token too.
  const madeWrite = !writeToken && (token || madeRead) ? newToken() : undefined;
  return {
    authorize: accessBy(token || madeRead),
    authorizeWrite: accessBy(writeToken || madeWrite),
    /** Only a token that was made here is printed, since output often ends up in a log. */
    startupMessage({ url, port }: Address): string[] {
      const path = madeRead ? `/?token=${madeRead}` : "/";
      const local = Object.hasOwn(WILDCARDS, host) && `http://${WILDCARDS[host]}:${port}`;
      return [
        `Hubwire dashboard: ${local || url}${path}`,
        local && `From other machines: http://${hostname()}:${port}${path}`,
        token && "To open it, add ?token= and your token to the address.",
        madeWrite && `Write token: ${madeWrite}`,
      ].filter((line): line is string => Boolean(line));
    },
  };
}
