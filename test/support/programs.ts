import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { debianDirectories } from "./postgres-server.js";

/** For each program: what its executable is called on different systems. The first name is its Debian package's too. */
const COMMANDS = {
  // The shell is the same engine without a browser's own pages, which take a third of these suites' CPU time.
  chromium: ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"],
  curl: ["curl"],
  "redis-server": ["redis-server"],
  postgresql: ["postgresql", "postgres"],
  pgbouncer: ["pgbouncer"],
  nginx: ["nginx"],
  haproxy: ["haproxy"],
  dotnet: ["dotnet"],
};

export type ProgramName = keyof typeof COMMANDS;

/** All that a search takes from the machine, so that a test can supply a made-up one. */
interface Machine {
  env: NodeJS.ProcessEnv;
  /** Searched after PATH. */
  systemDirectories: string[];
  print(line: string): void;
}

/**
 * The full path of a system program that a suite needs, or `undefined` after one line on how to install it.
 * It installs nothing. Under `CI=true` a missing program throws.
 *
 * @example
 * describe.skipIf(!findProgram("nginx"))("behind nginx", () => {});
 */
export const findProgram = createProgramFinder({
  env: process.env,
  // Debian puts nginx and Postgres here, and leaves these directories off an ordinary user's PATH.
  systemDirectories: ["/usr/sbin", ...debianDirectories()],
  // Vitest would wrap a console call in a heading of its own.
  print: (line) => process.stderr.write(`${line}\n`),
});

export function createProgramFinder(machine: Machine): (name: ProgramName) => string | undefined {
  const reported = new Set<ProgramName>();
  return (name) => {
    const path = search(COMMANDS[name], machine);
    if (path || reported.has(name)) return path;
    const advice = adviceFor(name, machine);
    if (machine.env.CI === "true")
      throw new Error(`${name} was not found, and CI=true allows no skipped suite. ${advice}`);
    reported.add(name);
    machine.print(`${name} was not found, so its tests are skipped. ${advice}`);
    return undefined;
  };
}

/** The command names every missing package, so that each suite prints the same one and running it once is enough. */
function adviceFor(name: ProgramName, machine: Machine): string {
  if (name === "dotnet") return "Install the .NET SDK from https://dotnet.microsoft.com/download";
  const missing = Object.values(COMMANDS).filter((names) => names !== COMMANDS.dotnet && !search(names, machine));
  return `Put it on PATH, or on Debian run: sudo apt-get install ${missing.map(([first]) => first).join(" ")}`;
}

function search(commands: string[], machine: Machine): string | undefined {
  const directories = [...(machine.env.PATH ?? "").split(delimiter).filter(Boolean), ...machine.systemDirectories];
  const suffix = process.platform === "win32" ? ".exe" : "";
  return commands.flatMap((command) => directories.map((it) => join(it, command + suffix))).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
