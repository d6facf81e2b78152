import { type Command, InvalidArgumentError, Option } from "commander";
import { NAMINGS } from "../../codegen/write-typescript/casing.js";
import type { Serializer } from "../../codegen/write-typescript/settings.js";
import { repeated } from "../parsers.js";
import { addOutputFlags, runGenerator } from "./output.js";
import type { Flags } from "./ts-run.js";

const SERIALIZERS: readonly string[] = ["system-text-json", "newtonsoft", "messagepack"];
const HELP = `
Examples:
  $ hubwire generate ts --from ../Server --out src/hubs
  $ hubwire generate ts --from ../Shop.sln --out src/hubs --map NodaTime.Instant=Date --watch
  $ hubwire generate ts --from ../Server --out src/hubs --strict --check`;

export function addGenerateTsCommand(generate: Command): void {
  const command = generate
    .command("ts")
    .summary("write TypeScript contracts and types from C# hubs")
    .description("Read C# source, and write an index.ts with a contract for each hub. No .NET SDK is needed.")
    .requiredOption("--from <path>", "a folder, project, solution or file; repeat it for referenced sources", repeated)
    .requiredOption("--out <folder>", "where to write index.ts", parseFolder)
    .option("--map <name=type>", "the TypeScript type for a C# type; can be repeated", addMapping)
    .option(
      "--serializer <names>",
      "system-text-json or newtonsoft, messagepack, or two joined by a comma (default: as the start-up code says)",
      parseSerializers,
    )
    .addOption(
      new Option(
        "--naming <style>",
        "the case of property names (default: as the start-up code says, else camel)",
      ).choices(Object.values(NAMINGS)),
    )
    .addOption(
      new Option("--enum-style <style>", "how enums are declared (default: const)").choices(["const", "enum", "union"]),
    )
    .addOption(
      new Option(
        "--enum-values <kind>",
        "what JSON has for an enum with no converter attribute (default: as the start-up code says)",
      ).choices(["numbers", "names"]),
    )
    .option("--define <symbol>", "a symbol that #if takes as defined; can be repeated", repeated)
    .option("--all-types", "write public types that no hub mentions too")
    .option("--classic", "read only classic ASP.NET hubs, and write connection.d.ts for $.connection too");
  addOutputFlags(command, "the source", HELP).action(async (flags: Flags) => {
    const { generateTs } = await import("./ts-run.js");
    await runGenerator(flags, (onRead) => generateTs(flags, onRead));
  });
}

function parseFolder(value: string): string {
  if (/\.[cm]?ts$/.test(value)) throw new InvalidArgumentError("Give a folder. The file in it is called index.ts.");
  return value;
}

function addMapping(value: string, earlier = new Map<string, string>()): Map<string, string> {
  const [, name, type] = /^\s*([\p{ID_Continue}.]+)\s*=\s*(\S.*?)\s*$/u.exec(value) ?? [];
  if (!name || !type) throw new InvalidArgumentError("Give a C# name and a TypeScript type, as in Money=string.");
  return earlier.set(name, type);
}

function parseSerializers(value: string): Serializer[] {
  const names = value.split(",").map((name) => name.trim().toLowerCase());
  if (names.some((name) => !SERIALIZERS.includes(name)) || names.filter((name) => name !== "messagepack").length > 1) {
    throw new InvalidArgumentError(
      "Give system-text-json or newtonsoft, messagepack, or two as in newtonsoft,messagepack.",
    );
  }
  return names as Serializer[];
}
