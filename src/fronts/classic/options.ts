import type { Contract } from "../../contract/contract.js";
import { checkBoolean, checkKeys, checkNumber, checkOption } from "../../contract/option-checks.js";
import { type PathOptions, resolveSettings, type Settings } from "../../server/options.js";

const TIMES = ["keepAliveMs", "disconnectTimeoutMs", "pollTimeoutMs"] as const;

/** The options of `serveClassic`. The three times replace the server's, for classic clients only. */
export interface ClassicOptions extends Pick<PathOptions, (typeof TIMES)[number]> {
  /** Default: `/signalr`. */
  readonly path?: string | undefined;
  /** The path as clients see it, where a proxy or a router changes it. Default: `path`. */
  readonly publicPath?: string | undefined;
  /** The hubs to serve. Default: all that are mapped, now or later. */
  readonly hubs?: readonly Contract[] | undefined;
  /** Serves the script at `/hubs` and `/js`, which shows anyone the names of hubs and methods. Default: on. */
  readonly proxyScript?: boolean | undefined;
  /** How much of what a client was sent is kept, to send again after a reconnect. Default: 1 MiB. */
  readonly replayBytes?: number | undefined;
}

export interface ClassicSettings extends Settings {
  readonly publicPath: string;
  readonly hubs: readonly string[] | undefined;
  readonly proxyScript: boolean;
  readonly replayBytes: number;
}

export function checkPath(path: unknown, name: string): string {
  checkOption(typeof path === "string" && /^\/[^?#\s]*$/.test(path), name, "like '/signalr'");
  return (path as string).replace(/\/$/, "");
}

export function classicSettings(base: Settings, options: ClassicOptions): ClassicSettings {
  checkKeys(options, ["path", "publicPath", "hubs", "proxyScript", "replayBytes", ...TIMES], "serveClassic");
  const { path = "/signalr", publicPath = path, hubs, proxyScript = true, replayBytes = 2 ** 20, ...times } = options;
  const listed = hubs === undefined || (Array.isArray(hubs) && hubs.every((hub) => hub?.name && hub.client));
  checkOption(listed, "hubs", "a list of contracts");
  checkBoolean(proxyScript, "proxyScript");
  checkNumber(replayBytes, (bytes) => bytes >= 1, "replayBytes", "a number, 1 or more");
  return {
    ...resolveSettings(base, times),
    publicPath: checkPath(publicPath, "publicPath"),
    hubs: hubs?.map(({ name }) => name),
    proxyScript,
    replayBytes,
  };
}
