import { spawn } from "node:child_process";
import { once } from "node:events";
import { dirname } from "node:path";
import { createInterface } from "node:readline";
import { assemblyOf, type Project } from "./dotnet-build.js";
import { findProgram } from "./programs.js";

/** For `describe.skipIf(!dotnet)`. */
export const dotnet = findProgram("dotnet");

/** Runs a program of `test/fixtures/dotnet`. Each ends when its input does, so none outlives this process. */
export async function runDotnet(project: Project, ...args: string[]) {
  if (!dotnet) throw new Error("dotnet was not found: guard this suite with describe.skipIf(!dotnet).");
  const assembly = await assemblyOf(dotnet, project);
  const child = spawn(dotnet, [assembly, ...args], { cwd: dirname(assembly), stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(child, "close");
  return {
    input: child.stdin,
    lines: createInterface({ input: child.stdout }),
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
}

/** Serves the C# reference hub on a free loopback port. */
export async function startAspNetCore(): Promise<{ url: string; origin: string; stop(): Promise<void> }> {
  const { origin, stop } = await serveDotnet("server");
  return { url: `${origin}/hub`, origin, stop };
}

/** Runs a program whose first line is the address that it listens on. */
export async function serveDotnet(project: Project, ...args: string[]) {
  const { lines, stop } = await runDotnet(project, ...args);
  const origin = await new Promise<string>((resolve, reject) => {
    lines.once("line", resolve).once("close", () => reject(new Error("ASP.NET Core ended before it listened.")));
  });
  return { origin, stop };
}
