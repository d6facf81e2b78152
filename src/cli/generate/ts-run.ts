import { relative } from "node:path";
import { readCSharp } from "../../codegen/read-csharp/index.js";
import { BANNER, type GenerateOptions, writeTypeScript } from "../../codegen/write-typescript/index.js";
import { printable } from "../printable.js";
import { type OutputFlags, plural, writeOutput } from "./output.js";

export interface Flags extends GenerateOptions, OutputFlags {
  from: string[];
  define?: string[];
}

/** Returns the exit status. */
export async function generateTs(flags: Flags, onRead?: (paths: string[]) => void): Promise<number> {
  const model = await readCSharp(flags.from, { defines: flags.define, classic: flags.classic });
  onRead?.([...model.files, ...model.folders]);
  const { text, connection, warnings: findings, types, unmatched } = writeTypeScript(model, flags);
  const warnings = findings.filter(({ isNote }) => !isNote).length + unmatched.length;
  for (const { file, line, message, isNote } of findings) {
    console.error(printable(`${relative(".", file)}:${line}: ${isNote ? "note" : "warning"}: ${message}`));
  }
  if (flags.classic && model.hubs.length === 0) {
    throw new Error(
      `No hub in ${flags.from.join(" or ")} derives from Microsoft.AspNet.SignalR.Hub. For ASP.NET Core, leave out --classic.`,
    );
  }
  if (model.hubs.length === 0 && types === 0) {
    throw new Error(
      `There is no hub in ${flags.from.join(" or ")}. Point --from at the server's project, or pass --all-types.`,
    );
  }
  for (const name of unmatched) {
    const advice = "Check its spelling, and use .NET's name for a built-in type: Int64 for long.";
    console.error(printable(`warning: --map ${name} matches no type that is used. ${advice}`));
  }
  const summary = `${plural(model.hubs.length, "hub")}, ${plural(types, "type")}`;
  const files = { "index.ts": text, ...(connection && { "connection.d.ts": connection }) };
  return writeOutput(flags, { files, banner: BANNER, warnings, summary });
}
