import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, extname, join, resolve, sep } from "node:path";
import { HubError } from "../../../index.js";
import type { Warning } from "../model.js";
import { looseProject, type Project, pathFrom, readProject } from "./msbuild.js";
import { readText } from "./xml.js";

export interface Inputs {
  /** Each source file, with the project that compiles it. */
  sources: Map<string, Project>;
  projects: Map<string, Project>;
  files: Set<string>;
  folders: Set<string>;
}

const SKIPPED = /^(bin|obj|node_modules|\..*)$/i;
const isProject = (path: string) => /\.csproj$/i.test(path);
const isSource = (path: string) => /\.cs$/i.test(path);

export function findInputs(paths: readonly string[], warnings: Warning[]): Inputs {
  const inputs: Inputs = { sources: new Map(), projects: new Map(), files: new Set(), folders: new Set() };

  function walk(folder: string): string[] {
    inputs.folders.add(folder);
    const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    return entries.flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return SKIPPED.test(entry.name) ? [] : walk(path);
      return (isSource(path) || isProject(path)) && (entry.isFile() || existsSync(path)) ? [path] : [];
    });
  }

  function addSource(path: string, project: Project) {
    if (!inputs.sources.has(path)) inputs.sources.set(path, project);
    inputs.files.add(path);
  }

  function expand(pattern: string): string[] {
    const root = dirname(`${pattern.split(/[*?]/)[0]}x`);
    if (!/[*?]/.test(pattern)) return existsSync(pattern) ? [pattern] : [];
    return existsSync(root) ? walk(root).filter(matcher(pattern)) : [];
  }

  function addProject(path: string, namedBy: string) {
    if (inputs.projects.has(path)) return;
    if (!existsSync(path)) {
      const line = readText(namedBy)
        .split("\n")
        .findIndex((text) => text.includes(path.split(sep).at(-1) ?? ""));
      warnings.push({
        file: namedBy,
        line: Math.max(line, 0) + 1,
        message: `The project ${path} does not exist, so its types are not read.`,
      });
      return;
    }
    const project = readProject(path);
    inputs.projects.set(path, project);
    for (const file of project.files) inputs.files.add(file);
    let sources = project.defaultItems ? walk(dirname(path)) : [];
    for (const { include, pattern } of project.compile) {
      const matches = matcher(pattern);
      sources = include ? [...sources, ...expand(pattern)] : sources.filter((source) => !matches(source));
    }
    for (const source of sources.filter(isSource)) addSource(source, project);
    for (const reference of project.references) addProject(reference, path);
  }

  /** Part of a project is still compiled with that project's settings. */
  function addLoose(folder: string, sources: string[]) {
    if (sources.length === 0) return;
    const owner = projectAbove(folder);
    const project = owner ? (inputs.projects.get(owner) ?? readProject(owner)) : looseProject(folder);
    for (const file of project.files) inputs.files.add(file);
    for (const source of sources) addSource(source, project);
  }

  for (const written of paths) {
    const path = resolve(written);
    if (!existsSync(path))
      throw new HubError("NOT_FOUND", `${written} does not exist. Name a folder, a .csproj or a solution.`);
    if (statSync(path).isDirectory()) {
      const found = walk(path);
      const projects = found.filter(isProject);
      for (const project of projects) addProject(project, path);
      addLoose(
        path,
        found.filter((file) => isSource(file) && !projects.some((project) => file.startsWith(dirname(project) + sep))),
      );
    } else if (isProject(path)) addProject(path, path);
    else if (isSource(path)) addLoose(dirname(path), [path]);
    else if (/^\.slnx?$/i.test(extname(path))) {
      inputs.files.add(path);
      for (const [, project = ""] of readText(path).matchAll(/"([^"\n]+\.csproj)"/gi))
        addProject(pathFrom(dirname(path), project), path);
    } else
      throw new HubError(
        "INVALID_OPTION",
        `${written} is not C#. Name a folder, or a .cs, .csproj, .sln or .slnx file.`,
      );
  }
  if (inputs.sources.size === 0) {
    throw new HubError(
      "NOT_FOUND",
      `There is no C# source in ${paths.join(", ")}. Name the folder, project or solution that holds the hubs.`,
    );
  }
  return inputs;
}

function projectAbove(folder: string): string | undefined {
  try {
    const name = readdirSync(folder).find(isProject);
    if (name) return join(folder, name);
  } catch {
    // A parent folder need not be readable.
    return undefined;
  }
  return dirname(folder) === folder ? undefined : projectAbove(dirname(folder));
}

function matcher(pattern: string): (path: string) => boolean {
  const wildcards: Record<string, string> = { "**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]" };
  const source = pattern
    .replaceAll(sep, "/")
    .replace(/\*\*\/?|[*?.+^${}()|[\]\\]/g, (token) => wildcards[token] ?? `\\${token}`);
  const expression = new RegExp(`^${source}$`, "i");
  return (path) => expression.test(path.replaceAll(sep, "/"));
}
