import { Command, Option } from "commander";
import { expect, test } from "vitest";
import { reportEnvironment } from "../../scripts/api/environment.js";
import { compareWithReleased } from "../../scripts/api/released.js";

const types = (...declarations: string[]) => `// hubwire/any\n\n${declarations.join("\n\n")}\n`;
const options = (name: string, ...members: string[]) => `export interface ${name} {\n    ${members.join("\n    ")}\n}`;
const compare = (released: object, today: object, widenings = "") =>
  compareWithReleased(new Map(Object.entries(released)), new Map(Object.entries(today)), widenings).join("\n");

const PORT = "port?: number;";
const released = { "server.txt": types(options("Listen", PORT), options("Gateway", PORT)) };
const widened = { "server.txt": types(options("Listen", "port?: number | string;"), options("Gateway", PORT)) };
const entry = `server.txt Listen\n- ${PORT}\n+ port?: number | string;\n`;

test("a report may gain lines, declarations and files", () => {
  const more = types(options("Added", PORT), options("Listen", "host?: string;", PORT), options("Gateway", PORT));
  expect(compare(released, { "server.txt": more, "new.txt": more })).toBe("");
});

test("a line is missed even if another declaration has the same", () => {
  expect(compare(released, widened)).toContain(`\nserver.txt Listen\n- ${PORT}`);
});

test("a widening is accepted only with a reason, and only while the report has what it says", () => {
  expect(compare(released, widened, `# A comment.\n${entry}A number is still taken.`)).toBe("");
  expect(compare(released, widened, entry)).toContain("say why");
  expect(compare(released, released, `${entry}A reason.`)).toContain("has not left the report");
  const dropped = { "server.txt": types(options("Listen", "host?: string;"), options("Gateway", PORT)) };
  expect(compare(released, dropped, `${entry}A reason.`)).toContain("has no such line");
});

test("an export may be printed under another subpath, but may not leave its own", () => {
  const moved = { "hubwire.txt": types(options("Listen", PORT)), "server.txt": types(options("Gateway", PORT)) };
  expect(compare(released, moved)).toContain("server.txt Listen");
  const kept = types('export { Listen } from "hubwire";', options("Gateway", PORT));
  expect(compare(released, { ...moved, "server.txt": kept })).toBe("");
  expect(compare({ ...moved, "server.txt": kept }, moved)).toContain("server.txt Listen");
});

test("a type that was only reached may become an export, and an export may not become only reached", () => {
  const reached = { "server.txt": released["server.txt"].replace("export ", "") };
  expect(compare(reached, released)).toBe("");
  expect(compare(released, reached)).toContain("server.txt Listen");
});

test.each([
  ["command-line.txt", "hubwire call <url>\n  --token\n\nhubwire doctor <url>\n  --token\n", "  --token\n"],
  ["routes.txt", "hub\n  GET /{hub}\n  POST /{hub}\n", "  GET /{hub}\n"],
  ["environment.txt", "A  read in cli\nB  read in cli\n", "A  read in cli\n"],
])("a line that leaves %s is named, and no other", (file, text, line) => {
  const complaint = compare({ [file]: text }, { [file]: text.replace(line, "") });
  expect(complaint.match(/^- .*/gm)).toEqual([`- ${line.trim()}`]);
});

test("variables are found in flags, by name and through constants, and any other read is a complaint", () => {
  const program = new Command("tool");
  program.command("run").addOption(new Option("--token <token>").env("TOKEN"));
  const { text, complaints } = reportEnvironment(program, [
    { path: "cli/flags.js", code: 'export const KEY="THE_KEY";' },
    { path: "cli/run/run.js", code: "use(process.env.PORT,process.env[KEY],process.env[name])" },
  ]);
  expect(text).toBe("PORT  read in cli/run\nTHE_KEY  read in cli/run\nTOKEN  tool run --token\n");
  expect(complaints).toEqual([expect.stringContaining("process.env[name]")]);
});
