import { existsSync } from "node:fs";
import { basename, dirname, extname, join, resolve, sep } from "node:path";
import { elements, readText, unescapeXml, type XmlElement } from "./xml.js";

export interface Project {
  /** The project file, or the folder of sources that belong to none. */
  path: string;
  nullable: boolean;
  defines: string[];
  /** As `global using` directives. */
  usings: string[];
  references: string[];
  defaultItems: boolean;
  /** Absolute patterns, in the order in which they apply. */
  compile: { include: boolean; pattern: string }[];
  /** The project file and what it imports. */
  files: string[];
}

const IMPLICIT = ["", ".Collections.Generic", ".IO", ".Linq", ".Net.Http", ".Threading", ".Threading.Tasks"];

export const pathFrom = (folder: string, written: string) => resolve(folder, written.trim().replaceAll("\\", "/"));

/** Sources with no project are taken to be as in a new one, with nullable annotations on. */
export function looseProject(path: string): Project {
  const usings = IMPLICIT.map((name) => `global using System${name};`);
  return { path, nullable: true, defines: [], usings, references: [], defaultItems: true, compile: [], files: [] };
}

/** Evaluates the little of MSBuild that decides what the compiler sees, for a Debug build. */
export function readProject(path: string): Project {
  const folder = dirname(path);
  const project: Project = { ...looseProject(path), usings: [] };
  const properties = new Map([
    ["configuration", "Debug"],
    ["platform", "AnyCPU"],
    ["msbuildprojectdirectory", folder],
    ["msbuildprojectname", basename(path, extname(path))],
  ]);
  const property = (name: string) => properties.get(name.toLowerCase()) ?? "";
  const items: { item: XmlElement; file: string }[] = [];
  const expand = (text: string, file: string) =>
    text.replace(/\$\((\w+)\)/g, (_, name: string) =>
      name === "MSBuildThisFileDirectory" ? dirname(file) + sep : property(name),
    );
  const applies = (element: XmlElement, file: string) => isTrue(expand(element.attributes.Condition ?? "", file));

  function load(file: string | undefined) {
    if (!file || project.files.includes(file) || !existsSync(file)) return;
    project.files.push(file);
    for (const group of elements(readText(file), "PropertyGroup|ItemGroup|Import|Target")) {
      if (group.name === "Target" || !applies(group, file)) continue;
      if (group.name === "Import") {
        const target = expand(group.attributes.Project ?? "", file);
        const above = /FileAbove.*?([\w.]+\.(?:props|targets))/.exec(target)?.[1];
        if (above) load(findAbove(dirname(dirname(file)), above));
        else if (extname(target)) load(pathFrom(dirname(file), target));
      }
      for (const item of elements(group.content, "\\w+")) {
        if (!applies(item, file)) continue;
        if (group.name === "ItemGroup") items.push({ item, file });
        else properties.set(item.name.toLowerCase(), expand(unescapeXml(item.content.trim()), file));
      }
    }
  }
  load(findAbove(folder, "Directory.Build.props"));
  load(path);
  load(findAbove(folder, "Directory.Build.targets"));

  if (/^(enable|true)$/i.test(property("ImplicitUsings"))) project.usings = looseProject(path).usings;
  for (const { item, file } of items) {
    const { Include = "", Remove = "", Exclude = "", Alias, Static } = item.attributes;
    const list = (text: string) =>
      expand(text, file)
        .split(";")
        .filter((entry) => entry.trim());
    const paths = (text: string) => list(text).map((entry) => pathFrom(folder, entry));
    if (item.name === "ProjectReference" && item.attributes.OutputItemType !== "Analyzer") {
      project.references.push(...paths(Include).filter((entry) => /\.csproj$/i.test(entry)));
    } else if (item.name === "Compile") {
      for (const pattern of paths(Include)) project.compile.push({ include: true, pattern });
      for (const pattern of paths(`${Remove};${Exclude}`)) project.compile.push({ include: false, pattern });
    } else if (item.name === "Using") {
      const prefix = Alias ? `${Alias} = ` : /true/i.test(Static ?? "") ? "static " : "";
      project.usings.push(...list(Include).map((name) => `global using ${prefix}${name};`));
      project.usings = project.usings.filter((line) => line !== `global using ${Remove};`);
    }
  }
  project.nullable = /^(enable|annotations)$/i.test(property("Nullable"));
  project.defaultItems =
    /\bSdk\b/.test(readText(path)) &&
    !/false/i.test(property("EnableDefaultCompileItems") + property("EnableDefaultItems"));
  const frameworks = property("TargetFramework") || property("TargetFrameworks");
  project.defines = [
    "DEBUG",
    "TRACE",
    ...property("DefineConstants").split(/[;,\s]+/),
    ...frameworkSymbols(frameworks),
  ];
  return project;
}

function findAbove(folder: string, name: string): string | undefined {
  if (existsSync(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : findAbove(dirname(folder), name);
}

/** Evaluates an MSBuild condition. Anything but a comparison counts as true. */
function isTrue(condition: string): boolean {
  const compare = (text: string) => {
    const [, left, operator, right] = /'([^']*)'\s*([=!]=)\s*'([^']*)'/.exec(text.toLowerCase()) ?? [];
    return !operator || (left === right) === (operator === "==");
  };
  return condition.split(/\sor\s/i).some((either) => either.split(/\sand\s/i).every(compare));
}

/** Of several targets, the newest is the one that a server runs on. */
function frameworkSymbols(frameworks: string): string[] {
  const major = Math.max(0, ...[...frameworks.matchAll(/net(?:coreapp)?(\d+)\.\d/g)].map((match) => Number(match[1])));
  if (major === 0) return /netstandard/.test(frameworks) ? ["NETSTANDARD", "NETSTANDARD2_0_OR_GREATER"] : [];
  const symbols = ["NETCOREAPP", "NETCOREAPP3_0_OR_GREATER", "NETCOREAPP3_1_OR_GREATER"];
  for (let version = 5; version <= major; version++) symbols.push(`NET${version}_0_OR_GREATER`);
  return major < 5 ? symbols : [...symbols, "NET", `NET${major}_0`];
}
