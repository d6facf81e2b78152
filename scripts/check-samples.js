// Type-checks the manual's TypeScript and JavaScript blocks against `dist`, and parses its JSON blocks.
// Usage: node scripts/check-samples.js [page.md ...]
//
// A block whose first line is a comment with a file name (`// chat.ts`, `// chat.ts: both ends`) is a whole file.
// It must import all that it uses, and the page's other blocks can import it.
//
// Any other block is a fragment of whole statements. A name that it does not declare comes from the first of:
//   1. the page's context, test/fixtures/samples/pages/NAME.ts for docs/NAME.md (README.ts, examples-chat-README.ts);
//   2. the nearest block above that declares or imports it;
//   3. test/fixtures/samples/shared.ts, which has `chat`, `server`, `hub`, `call`, `show` and the commonest imports.
// A relative import of a file that no block is named after gets the exports of 1 and 3.
//
// A context exports typed names, never `any`: `export declare const db: { find(id: string): Promise<Row> }`.
// It can import "../shared.js", and "./page.js" for the first declaration of each name in the page's blocks.
//
// `<!-- unchecked: the reason -->` above a block skips it. That is a last resort.
//
// With no page named, each `@example` in `src` is checked too, as a fragment. A name that it does not declare comes from
// test/fixtures/samples/examples.ts, else from shared.ts, else from the package's entry that is nearest to its file.
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, posix } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (path) => fs.readFileSync(join(root, path), "utf8");
const exists = (path) => fs.existsSync(join(root, path));
const list = (path) => fs.readdirSync(join(root, path)).map((name) => `${path}/${name}`);

const SHARED = "test/fixtures/samples/shared.ts";
const EXAMPLES_CONTEXT = "test/fixtures/samples/examples.ts";
const CONTEXTS = "test/fixtures/samples/pages";
const EXTENSIONS = { ts: "ts", typescript: "ts", tsx: "tsx", js: "js", javascript: "js", mjs: "js", jsx: "jsx" };
const COMPILER_OPTIONS = {
  target: "es2022",
  lib: ["es2023", "esnext.disposable", "dom", "dom.iterable", "dom.asynciterable"],
  module: "nodenext",
  moduleDetection: "force",
  types: ["node"],
  jsx: "react-jsx",
  strict: true,
  allowJs: true,
  checkJs: true,
  experimentalDecorators: true,
  verbatimModuleSyntax: true,
  skipLibCheck: true,
  noEmit: true,
};
/** The imports and exports that this script adds do not tell types from values. */
const TYPE_AS_VALUE = new Set(["TS1205", "TS1448", "TS1484", "TS1485", "TS18042"]);
/** Plain JavaScript has no way to annotate a parameter. */
const UNTYPED_PARAMETER = new Set(["TS7006", "TS7019", "TS7031"]);

const allPages = ["README.md", ...list("docs"), ...list("examples").map((example) => `${example}/README.md`)].filter(
  (path) => path.endsWith(".md") && exists(path),
);
const nameOf = (page) => page.replace(/^docs\/|\.md$/g, "").replaceAll("/", "-");
const contextOf = (page) => `${CONTEXTS}/${nameOf(page)}.ts`;

const problems = [];
/** By path in the scratch folder: where a file's text came from. */
const origins = new Map();
const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "hubwire-samples-")));
try {
  check(process.argv.length > 2 ? process.argv.slice(2) : allPages);
} finally {
  fs.rmSync(scratch, { recursive: true });
}

function check(pages) {
  for (const context of list(CONTEXTS)) {
    if (!allPages.map(contextOf).includes(context)) problems.push(`${context}:1: No page has this name. Rename it.`);
  }
  // With the manifest beside them, the samples reach `dist` through the package's exports, as a user's code does.
  write("package.json", read("package.json"));
  for (const name of ["dist", "node_modules"]) fs.symlinkSync(join(root, name), join(scratch, name), "junction");
  write("shared.ts", read(SHARED), { path: SHARED, line: 1 });

  const together = [];
  let count = 0;
  for (const page of pages) {
    const blocks = blocksOf(page);
    count += blocks.length;
    for (const block of blocks) if (block.language === "json") parseJson(page, block);
    const code = blocks.filter(({ language }) => language !== "json");
    if (code.length === 0) continue;
    const context = exists(contextOf(page)) ? read(contextOf(page)) : "";
    const files = writePage(page, code, context);
    // An augmentation holds for a whole program, so such a page gets its own. The rest share one, which is quicker.
    const augments = [context, ...code.map(({ text }) => text)].some((text) => /^declare (module|global)/m.test(text));
    if (augments) compile(files);
    else together.push(...files);
  }
  if (pages === allPages) {
    const examples = writeExamples();
    count += examples.length;
    together.push(...examples);
  }
  if (together.length > 0) compile(together);

  for (const problem of new Set(problems)) console.error(problem);
  if (problems.length === 0) return console.log(`${count} samples pass.`);
  console.error("\nThe opening comment of scripts/check-samples.js says where a sample's names come from.");
  process.exitCode = 1;
}

function blocksOf(page) {
  const markdown = read(page);
  const fences = /(?:<!-- unchecked: (\w.*) -->\s*\n)?^( *)(`{3,}|~{3,})(\w*).*\n([\s\S]*?)^ *\3$/dgm;
  return [...markdown.matchAll(fences)].flatMap(({ 1: reason, 2: indent, 4: language, 5: body, indices }) => {
    if (language !== "json" && !Object.hasOwn(EXTENSIONS, language)) return [];
    const line = markdown.slice(0, indices[5][0]).split("\n").length;
    if (!reason) return { language, line, text: body.replace(new RegExp(`^${indent}`, "gm"), "") };
    console.log(`${page}:${line}: Unchecked: ${reason}`);
    return [];
  });
}

function parseJson(page, { text, line }) {
  try {
    JSON.parse(text);
  } catch (error) {
    problems.push(`${page}:${line}: ${error.message}`);
  }
}

/** Writes a module for each block, and returns the files to compile. */
function writePage(page, blocks, context) {
  const inFolder = (file) => posix.join(nameOf(page), file);
  const homes = (names, file) => names.map((name) => [name, file]);
  const shared = homes(namesIn(read(SHARED)).exported, "../shared.ts");
  const given = homes(namesIn(context).exported, "_context.ts");
  const above = [];
  const files = [];

  for (const { language, line, text } of blocks) {
    const title = /^\/\/ (\w[\w./-]*\.[jt]sx?)(?::|$)/m.exec(text.split("\n")[0])?.[1];
    const file = title && !files.includes(title) ? title : `${title ?? ""}_${line}.${EXTENSIONS[language]}`;
    const { declared, exported } = namesIn(text);
    const words = new Set(title ? [] : text.match(/[\w$]+/g));
    const taken = [...new Map([...shared, ...above, ...given])].filter(
      ([name]) => words.has(name) && !declared.includes(name),
    );
    // These go below the block, which so keeps its line numbers.
    const offered = `export { ${declared.filter((name) => !exported.includes(name))} };`;
    write(inFolder(file), `${text}${link("import", taken, file)}${offered}`, { path: page, line, text });
    above.push(...homes(declared, file));
    files.push(file);
  }

  write(inFolder("_context.ts"), context, { path: contextOf(page), line: 1 });
  const isWritten = (file) => files.some((other) => importPath(other) === importPath(file));
  const standIn = (file, names) => write(inFolder(file), link("export", new Map(names), file), { path: page, line: 1 });
  for (const [index, { text }] of blocks.entries()) {
    for (const [, path] of text.matchAll(/(?:from|import) "(\.[^"]*)\.[jt]s"/g)) {
      const file = posix.join(posix.dirname(files[index]), `${path}.ts`);
      if (!isWritten(file) && !file.startsWith("../")) standIn(file, [...shared, ...given]);
    }
  }
  if (!isWritten("page.ts")) standIn("page.ts", above.toReversed());
  return [...files, "_context.ts"].map(inFolder);
}

/** Writes a module for each `@example` in the source, and returns the files to compile. */
function writeExamples() {
  write("examples.ts", read(EXAMPLES_CONTEXT), { path: EXAMPLES_CONTEXT, line: 1 });
  const exportsOf = (path, home) => namesIn(read(path)).exported.map((name) => [name, home]);
  const given = [...exportsOf(SHARED, "../shared.js"), ...exportsOf(EXAMPLES_CONTEXT, "../examples.js")];
  const entries = Object.entries(JSON.parse(read("package.json")).exports).flatMap(([subpath, { types }]) => {
    const names = types ? exportsOf(`api/${subpath.slice(2) || "hubwire"}.txt`, `hubwire${subpath.slice(1)}`) : [];
    return types ? { folder: posix.dirname(types.replace("./dist/", "src/")), names } : [];
  });
  const sources = fs
    .readdirSync(join(root, "src"), { recursive: true })
    .map((path) => `src/${path.replaceAll("\\", "/")}`);

  return sources
    .filter((path) => /(?<!\.test)\.ts$/.test(path))
    .flatMap((path) => {
      const source = read(path);
      const distance = ({ folder }) => posix.relative(posix.dirname(path), folder).split("/").filter(Boolean).length;
      const exported = entries.toSorted((a, b) => distance(b) - distance(a)).flatMap(({ names }) => names);
      return [...source.matchAll(/\* @example\b(.*?)(?=\* @|\*\/)/gs)].map(({ 1: body, index }) => {
        const line = source.slice(0, index).split("\n").length;
        const text = `${body.replace(/^ *(\* ?)?/gm, "").trimEnd()}\n`;
        const { declared } = namesIn(text);
        const words = new Set(text.match(/[\w$]+/g));
        const taken = [...new Map([...exported, ...given])].filter(
          ([name]) => words.has(name) && !declared.includes(name),
        );
        const file = `src/${path.replaceAll("/", "-")}_${line}.${text.includes("/>") ? "tsx" : "ts"}`;
        write(file, text + taken.map(([name, home]) => `import { ${name} } from "${home}";\n`).join(""), {
          path,
          line,
          text,
        });
        return file;
      });
    });
}

/** The statements by which `file` imports or passes on each name from its home. */
function link(keyword, homes, file) {
  const pathTo = (home) => posix.relative(posix.join("/page", posix.dirname(file)), posix.join("/page", home));
  return [...homes].map(([name, home]) => `${keyword} { ${name} } from "./${importPath(pathTo(home))}";\n`).join("");
}

function importPath(file) {
  return file.replace(/\.[jt]sx?$/, ".js");
}

/** A module's top-level names. The formatter puts their statements at the margin, so no parser is needed. */
function namesIn(text) {
  const statements =
    /^(export )?(?:declare |abstract |async )*(?:(?:import |(?<=export ))(?:type )?((?:[\w$]+, )?(?:\{[^}]*\}|\* as [\w$]+)|[\w$]+(?= from ))|(?:const|let|var|(?:await )?using|function\*?|class|interface|type|enum) (\{[\s\S]*?\}(?= =)|\[.*?\](?= =)|[\w$]+))/gm;
  const declared = new Set();
  const exported = [];
  for (const [, isExported, clause, pattern] of text.matchAll(statements)) {
    const names = (clause ?? pattern).replace(/[\w$]+(:| as )|\* as |\btype (?=\w)| = [^,}]+/g, "").match(/[\w$]+/g);
    for (const name of names ?? []) declared.add(name);
    if (isExported) exported.push(...(names ?? []));
  }
  return { declared: [...declared], exported };
}

function write(file, text, origin) {
  fs.mkdirSync(dirname(join(scratch, file)), { recursive: true });
  fs.writeFileSync(join(scratch, file), text);
  origins.set(file, origin);
}

function compile(files) {
  write("tsconfig.json", JSON.stringify({ compilerOptions: COMPILER_OPTIONS, files }));
  const tsc = [join(root, "node_modules/typescript/bin/tsc"), "--pretty", "false"];
  const { status, stdout, stderr, error } = spawnSync(process.execPath, tsc, { cwd: scratch, encoding: "utf8" });
  if (error || stderr || (status !== 0 && !stdout)) problems.push(`tsc failed: ${error ?? (stderr || status)}`);

  for (const report of (stdout ?? "").split(/\n(?! )/).filter(Boolean)) {
    const [, file, row, code, message] = /^(.+?)\((\d+),\d+\): error (TS\d+): (.*)/s.exec(report) ?? [];
    const origin = origins.get(file);
    if (!origin) {
      problems.push(report);
      continue;
    }
    const isAdded = !origin.path.startsWith("test/") && Number(row) >= (origin.text ?? "").split("\n").length;
    if (isAdded ? TYPE_AS_VALUE.has(code) : /\.jsx?$/.test(file) && UNTYPED_PARAMETER.has(code)) continue;
    problems.push(`${origin.path}:${origin.line + (isAdded ? 0 : row - 1)}: ${message} (${code})`);
  }
}
