// What the commands that run a server share.
import { Option } from "commander";

export const DEFAULT_PORT = 5080;

export const portOption = () =>
  new Option("-p, --port <number>", `port to listen on; 0 picks a free one (default: $PORT, or ${DEFAULT_PORT})`);

/** The port from the flag, else from the environment, else the default. An empty variable counts as unset. */
export function choosePort(flag: string | undefined, variable: string | undefined): number {
  if (flag !== undefined) return parsePort("--port", flag);
  return variable ? parsePort("PORT", variable) : DEFAULT_PORT;
}

function parsePort(source: string, text: string): number {
  // Number() alone would also take "", "0x50" and "1e3".
  if (/^\d+$/.test(text.trim()) && Number(text) <= 65_535) return Number(text);
  throw new Error(`${source} must be a whole number from 0 to 65535, not ${JSON.stringify(text)}.`);
}

/** Keeps the server running when a reader of its output, such as `head`, has gone. */
export function outliveReaders(): void {
  for (const output of [process.stdout, process.stderr]) output.on("error", () => {});
}

/**
 * Resolves on SIGINT or SIGTERM. The listeners are never removed: under `npm start` one Ctrl+C arrives twice, from
 * the terminal and from npm, and the second would end the process halfway through closing.
 */
export function stopRequested(): Promise<void> {
  outliveReaders();
  return new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => resolve());
  });
}
