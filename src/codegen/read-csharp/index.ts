import { classicSerializer } from "./hubs/classic.js";
import { findHubs } from "./hubs/find-hubs.js";
import { findWrappers } from "./hubs/sends.js";
import { findSerializer } from "./hubs/startup.js";
import type { CSharpModel, ReadOptions, Warning } from "./model.js";
import { findInputs } from "./project/inputs.js";
import { decodeFile } from "./project/xml.js";
import { declareFile } from "./semantics/declarations.js";
import { lineAt, type Program, type SourceFile } from "./semantics/symbols.js";
import { loadParser, type Parse } from "./syntax/parser.js";
import { preprocess } from "./syntax/preprocess.js";

export type * from "./model.js";

/** Reads folders, projects, solutions or single files as source text. Rejects if a path is missing or there is no C#. */
export async function readCSharp(paths: readonly string[], options: ReadOptions = {}): Promise<CSharpModel> {
  const warnings: Warning[] = [];
  const { sources, projects, files, folders } = findInputs(paths, warnings);
  const parse = await loadParser();
  const inputs = { sources, projects, warnings };
  let program = readProgram(inputs, parse, options, []);
  // The first pass dropped the method bodies that only call a wrapper, so the sources are parsed again.
  const wrappers = findWrappers(program);
  if (wrappers.length > 0) program = readProgram(inputs, parse, options, [...new Set(wrappers)]);

  const { hubs, hubTypes } = findHubs(program, options.classic);
  const declarations = [...program.types.values()].flat().sort((a, b) => (a.id < b.id ? -1 : 1));
  return {
    hubs,
    allTypes: () => declarations.filter((declaration) => !hubTypes.has(declaration)),
    serializer: (newtonsoft) =>
      hubs[0]?.classicName ? classicSerializer(program) : findSerializer(program, newtonsoft),
    files: [...files],
    folders: [...folders],
    warnings: program.warnings,
  };
}

type Inputs = Pick<ReturnType<typeof findInputs>, "sources" | "projects"> & { warnings: Warning[] };

function readProgram(inputs: Inputs, parse: Parse, options: ReadOptions, calls: readonly string[]): Program {
  const { sources, projects } = inputs;
  const warnings = [...inputs.warnings];
  const program: Program = { projects, files: [], types: new Map(), globalUsings: new Map(), warnings };
  for (const project of new Set(sources.values())) {
    program.globalUsings.set(project.path, parse(project.usings.join("\n")).root.all("using_directive"));
  }
  for (const [path, project] of sources) {
    const { text, guessed } = decodeFile(path);
    const preprocessed = preprocess(text, [...project.defines, ...(options.defines ?? [])], calls);
    const nonAsciiAt = guessed ? preprocessed.text.search(/[\x80-\xff]/) : -1;
    if (nonAsciiAt >= 0) {
      const message = "This file is not Unicode, so the letters here were read as Latin-1. Save it as UTF-8.";
      warnings.push({ file: path, line: lineAt(preprocessed.text, nonAsciiAt), message });
    }
    const { root, errorAt } = parse(preprocessed.text);
    if (errorAt !== undefined) {
      const message =
        "This is not C# that can be read, so declarations near it may be missing. Check that the file compiles.";
      warnings.push({ file: path, line: lineAt(preprocessed.text, errorAt), message });
    }
    const file: SourceFile = { ...preprocessed, path, root, project, program, scopes: new Map() };
    program.files.push(file);
    declareFile(file);
  }
  // Sources with no project are assumed to have nullable annotations on, but .NET Framework has them off by default.
  const uses = (namespace: string) => program.files.some(({ text }) => text.includes(namespace));
  if (uses("Microsoft.AspNet.SignalR") && (options.classic || !uses("Microsoft.AspNetCore"))) {
    for (const project of sources.values()) if (project.files.length === 0) project.nullable = false;
  }
  return program;
}
