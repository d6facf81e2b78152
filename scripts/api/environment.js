// Reports the environment variables that a flag falls back on, and those that the code reads by itself.
import { posix } from "node:path";

const READ = /\bprocess\.env(?:\.(\w+)|\["(\w+)"\]|\[([^\]]+)\])/g;

/** Returns the report's text, and complaints. */
export function reportEnvironment(program, modules) {
  const lines = flagsOf(program, "");
  const complaints = [];
  for (const { path, code } of modules) {
    for (const [read, property, literal, constant] of code.matchAll(READ)) {
      const name = property ?? literal ?? valueOfConstant(constant, code, modules);
      if (name) lines.push(`${name}  read in ${posix.dirname(path)}`);
      else complaints.push(`${path}: cannot tell which variable ${read} is. Name it by a constant of its own.`);
    }
  }
  return { text: `${[...new Set(lines)].sort().join("\n")}\n`, complaints };
}

function flagsOf(command, parent) {
  const name = parent + command.name();
  return [
    ...command.options.flatMap(({ envVar, long }) => (envVar ? `${envVar}  ${name} ${long}` : [])),
    ...command.commands.flatMap((child) => flagsOf(child, `${name} `)),
  ];
}

/** The module's own constant, or else the only one of that name that any module exports. */
function valueOfConstant(constant, code, modules) {
  if (!/^\w+$/.test(constant)) return undefined;
  const own = new RegExp(`const ${constant}="(\\w+)"`).exec(code);
  const exported = modules.map((it) => new RegExp(`export const ${constant}="(\\w+)"`).exec(it.code)).filter(Boolean);
  return (own ?? (exported.length === 1 ? exported[0] : undefined))?.[1];
}
