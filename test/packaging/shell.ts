import { spawn } from "node:child_process";
import { once } from "node:events";

export const env = {
  ...process.env,
  // Inside a git hook these would point our commands at the real repository.
  GIT_DIR: undefined,
  GIT_INDEX_FILE: undefined,
  GIT_WORK_TREE: undefined,
  // Set here, they also reach the npm that npm starts to prepare a git dependency.
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_update_notifier: "false",
};

/** Resolves with a program's stdout. A failure carries both streams, since tsc complains on stdout. */
export async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = program === "npm" && process.platform === "win32";
  const child = spawn(program, shell ? args.map((arg) => `"${arg}"`) : args, {
    cwd,
    env,
    shell,
    stdio: ["ignore", "pipe", "pipe"],
    timeout: 240_000,
  });
  const [stdout, stderr, [code]] = await Promise.all([
    child.stdout.setEncoding("utf8").toArray(),
    child.stderr.setEncoding("utf8").toArray(),
    once(child, "close"),
  ]);
  if (code === 0) return stdout.join("");
  throw new Error(`\`${program} ${args.join(" ")}\` failed:\n${stdout.join("")}${stderr.join("")}`);
}
