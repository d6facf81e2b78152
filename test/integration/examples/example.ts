import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stripVTControlCharacters } from "node:util";
import type { Page } from "playwright-core";
import { onTestFinished } from "vitest";

const root = fileURLToPath(new URL("../../..", import.meta.url));

export const folderOf = (name: string) => join(root, "examples", name);

/** Installs an example if it needs it, and gives it the present build of the package. For `beforeAll`. */
export function prepareExample(name: string): Promise<void> {
  return new Promise((resolve, reject) => {
    execFile(process.execPath, [join(root, "scripts/setup-example.js"), name], (error) =>
      error ? reject(error) : resolve(),
    );
  });
}

/**
 * Runs an example until the test ends, and resolves once it has printed a loopback URL. It takes a free port unless
 * `env` has a PORT. Pass another `command` to start it again with no build.
 */
export async function startExample(name: string, env: NodeJS.ProcessEnv = {}, command = "npm start --silent") {
  // A process group of its own, since the shell between npm and the server passes no signal on.
  const child = spawn(command, {
    cwd: folderOf(name),
    env: { ...process.env, NODE_ENV: undefined, NO_COLOR: "1", PORT: "0", ...env },
    shell: true,
    detached: true,
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  let running = true;
  // The server holds the pipes too, so this waits for it and not only for the shell.
  const ended = once(child, "close").then(() => {
    running = false;
    return output;
  });
  /** Resolves with all that was printed, once every process has gone. */
  const stop = (signal: NodeJS.Signals = "SIGTERM") => {
    try {
      if (running) process.kill(-child.pid!, signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
    }
    return ended;
  };
  onTestFinished(async () => void (await stop("SIGKILL")));

  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.on("data", (chunk) => {
      output.stdout += chunk;
      const found = /(http:\/\/(?:127\.0\.0\.1|localhost):\d+)\D/.exec(stripVTControlCharacters(output.stdout));
      if (found) resolve(found[1]);
    });
    ended.then(() => reject(new Error(`${name} ended with no URL.\n${output.stdout}${output.stderr}`)), reject);
  });
  return { url, port: Number(new URL(url).port), output, stop };
}

/** Gathers a page's console errors and uncaught errors. Call it before the page loads. */
export function errorsOf(page: Page): string[] {
  const errors: string[] = [];
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(String(error)));
  return errors;
}

/** What axe-core objects to in a page as it stands, as `rule: element`. */
export async function accessibilityFaults(page: Page): Promise<string[]> {
  // Evaluated, since a content security policy would refuse a script tag.
  await page.evaluate(createRequire(import.meta.url)("axe-core").source);
  const { violations } = await page.evaluate(() => (globalThis as any).axe.run());
  return violations.flatMap(({ id, nodes }: any) => nodes.map(({ target }: any) => `${id}: ${target}`));
}
