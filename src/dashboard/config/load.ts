import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { HubError } from "../../index.js";
import { problemsIn } from "./check.js";
import { locate } from "./json.js";
import type { Config } from "./types.js";

/**
 * Reads a config file. Throws `INVALID_OPTION`, with a line like `file:12: …` for each mistake.
 *
 * @example
 * await mountDashboard(server, { config: await loadConfig("dashboard.json") });
 */
export async function loadConfig(file: string): Promise<Config> {
  const bytes = await readFile(file).catch((cause: NodeJS.ErrnoException) => {
    throw new HubError("INVALID_OPTION", `${file}: The config cannot be read (${cause.code}). Check the path.`, {
      cause,
    });
  });
  return parseConfig(decode(bytes, file), file);
}

function decode(bytes: Buffer, file: string): string {
  // Windows PowerShell writes UTF-16. The decoder drops any byte order mark.
  if (bytes[0] === 0xff) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe) return new TextDecoder("utf-16be").decode(bytes);
  // Other encodings are refused: a code page cannot be detected, and a misread series name would match nothing.
  const lines = bytes.toString("latin1").split("\n");
  const bad = lines.findIndex((line) => !isUtf8(Buffer.from(line, "latin1")));
  if (bad >= 0) throwProblems([`${file}:${bad + 1}: This line is not UTF-8. Save the file as UTF-8.`]);
  return new TextDecoder().decode(bytes);
}

export function parseConfig(text: string, file: string): Config {
  const { lines, problem } = locate(text);
  const config: unknown = problem ? undefined : JSON.parse(text);
  const problems = problem ? [problem] : problemsIn(config);
  throwProblems(problems.map(({ text, path, line = lines.get(JSON.stringify(path)) }) => `${file}:${line}: ${text}`));
  return config as Config;
}

export function checkConfig(config: Config): Config {
  throwProblems(problemsIn(config).map(({ text }) => `config: ${text}`));
  return config;
}

function throwProblems(problems: readonly string[]): void {
  if (problems.length > 0) throw new HubError("INVALID_OPTION", problems.join("\n"));
}
