import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import { cli } from "../../../support/command.js";

/** Runs the command until the test ends. Nothing reads its output before `result` is called. */
export function start(args: string[], env: NodeJS.ProcessEnv = {}) {
  const child = spawn(process.execPath, [cli, ...args], { env: { ...process.env, HUBWIRE_ACCESS_TOKEN: "", ...env } });
  let stderr = "";
  child.stderr.on("data", (chunk) => (stderr += chunk));
  // Without a listener of this kind, Node would discard unread output when the child exits.
  const hold = () => {};
  child.stdout.on("readable", hold);
  const exited = once(child, "exit").then(([code]) => code as number);
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  const closed = once(child, "close");
  return {
    child,
    exited,
    says: (text: string) => expect.poll(() => stderr).toContain(text),
    release: () => child.stdout.off("readable", hold),
    async result() {
      let stdout = "";
      child.stdout.off("readable", hold).setEncoding("utf8");
      child.stdout.on("data", (chunk) => (stdout += chunk));
      await closed;
      return { code: await exited, stdout, stderr };
    },
  };
}

export const hubwire = (...args: string[]) => start(args).result();
