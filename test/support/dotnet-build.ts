import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, readFile, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/** A directory of `test/fixtures/dotnet`. */
export type Project = "server" | "client" | "classic" | "cluster" | "generated/app" | "typed-client";

const root = fileURLToPath(new URL("../fixtures/dotnet", import.meta.url));
const builds = join(root, "bin");

/** The path of a project's assembly, which is built unless these very sources have been built before. */
export async function assemblyOf(dotnet: string, project: Project): Promise<string> {
  const name = basename(project);
  const home = join(builds, `${name}-${await fingerprint([root, ...(await sourcesOf(project))])}`);
  if (!existsSync(home)) await build(dotnet, project, home);
  return join(home, `${name}.dll`);
}

/** A project in a subdirectory may refer to the projects beside it. */
async function sourcesOf(project: Project): Promise<string[]> {
  const parent = dirname(join(root, project));
  if (parent === root) return [join(root, project)];
  const entries = await readdir(parent, { withFileTypes: true });
  return [parent, ...entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(parent, name))];
}

async function fingerprint(directories: string[]): Promise<string> {
  const hash = createHash("sha256");
  for (const directory of directories) {
    const names = (await readdir(directory)).filter((name) => /\.(cs|csproj|props|targets)$/.test(name));
    for (const name of names.sort()) hash.update(name).update(await readFile(join(directory, name)));
  }
  return hash.digest("hex").slice(0, 12);
}

// Each build has a directory to itself and is published by one rename. Workers that ask at once then need no lock,
// and an interrupted build leaves nothing that looks finished.
async function build(dotnet: string, project: Project, home: string) {
  await mkdir(builds, { recursive: true });
  const scratch = await mkdtemp(join(builds, "building-"));
  const output = join(scratch, "output");
  try {
    await promisify(execFile)(
      dotnet,
      ["build", join(root, project), "--disable-build-servers", "--artifacts-path", scratch, "--output", output],
      { env: { ...process.env, DOTNET_NOLOGO: "1", DOTNET_CLI_TELEMETRY_OPTOUT: "1" } },
    ).catch((error) => {
      throw new Error(`The .NET ${project} did not build; it needs the .NET 10 SDK.\n${error.stdout}${error.stderr}`);
    });
    await rename(output, home).catch((error) => {
      if (!existsSync(home)) throw error;
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
