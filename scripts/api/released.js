// Finds the lines of the released report that today's lacks. A line counts only within its own declaration.
import { execFileSync } from "node:child_process";

const RELEASE = "e1bb6ca";
/** The release's report lacks these files. The first version of each in the history describes the released code. */
const REPORTED_LATER = ["routes.txt", "environment.txt"];
/** In these a line stands for itself. In the others, blank lines set declarations, commands or servers apart. */
const FLAT = ["subpaths.txt", "environment.txt"];

export const WIDENINGS = "scripts/api/widenings.txt";

/** The released report, as a map from a file's name to its text. */
export function readReleased(root) {
  const git = (...args) => execFileSync("git", args, { cwd: root, encoding: "utf8", stdio: "pipe" });
  try {
    const names = git("ls-tree", "--name-only", `${RELEASE}:api`).trim().split("\n");
    const files = new Map(names.map((name) => [name, git("show", `${RELEASE}:api/${name}`)]));
    for (const name of REPORTED_LATER) {
      const added = git("log", "--diff-filter=A", "--format=%H", "--", `api/${name}`).trim().split("\n").at(-1);
      if (added) files.set(name, git("show", `${added}:api/${name}`));
    }
    return files;
  } catch (cause) {
    throw new Error(`The release, ${RELEASE}, is not in this clone's history. Run \`git fetch --unshallow\`.`, {
      cause,
    });
  }
}

/** Complains of each released line that is gone and not accepted in `widenings`, and of each entry there that is wrong. */
export function compareWithReleased(released, today, widenings) {
  const declarations = declarationsOf(today);
  const gone = declarationsOf(released).flatMap((old) => {
    const remaining = successorsOf(old, declarations).map(({ lines }) => without(old.lines, lines));
    const lines = remaining.sort((a, b) => a.length - b.length)[0] ?? old.lines;
    return { place: `${old.file} ${old.name}`.trim(), lines };
  });
  const present = new Set(declarations.flatMap(({ lines }) => lines));
  const complaints = [];
  for (const { place, removed, added, reason } of parseWidenings(widenings)) {
    const complain = (text) => complaints.push(`${WIDENINGS}, under "${place}": ${text}`);
    if (!reason) complain("say why programs written against the release still work.");
    for (const line of added) if (!present.has(line)) complain(`today's report has no such line:\n+ ${line}`);
    for (const line of removed) {
      const found = gone.find((it) => it.place === place && it.lines.includes(line));
      if (found) found.lines = without(found.lines, [line]);
      else complain(`this line has not left the report, or is listed twice:\n- ${line}`);
    }
  }
  const unaccepted = gone.filter(({ lines }) => lines.length > 0);
  if (unaccepted.length === 0) return complaints;
  return [
    ...complaints,
    `These lines of the release have left the report. Bring them back, or if no program can notice, list them in ${WIDENINGS}:`,
    ...unaccepted.map(({ place, lines }) => `\n${[place, ...lines.map((line) => `- ${line}`)].join("\n")}`),
  ];
}

function declarationsOf(files) {
  return [...files].flatMap(([file, text]) =>
    paragraphsOf(text).flatMap((all) => {
      const lines = all.filter((line) => !/^\/\/ (hubwire|Uses|Reached)/.test(line));
      if (lines.length === 0) return [];
      const head = lines.find((line) => !line.startsWith("//"));
      const [, exported, declared] = /^(export )?(?:abstract )?(?:[a-z]+ |\{ )([\w$]+)/.exec(head) ?? [];
      const isTypes = text.startsWith("// hubwire");
      return {
        file,
        name: FLAT.includes(file) ? "" : isTypes ? declared : head.replace(/ [<[].*/, ""),
        isPrivate: isTypes && !exported && !head.startsWith("declare global"),
        home: /^export \{ \S+ \} from "hubwire\/?(.*)";$/.exec(head)?.[1],
        lines,
      };
    }),
  );
}

/** A type is printed under the first subpath that exports or reaches it, so a new export can move it to another file. */
function successorsOf({ file, name, isPrivate, home }, declarations) {
  const named = declarations.filter((it) => it.name === name);
  if (isPrivate) return named.map(({ lines }) => ({ lines: lines.map((line) => line.replace(/^export /, "")) }));
  const here = named.filter((it) => it.file === file && !it.isPrivate);
  if (home !== undefined)
    return here.map(() => ({ lines: [`export { ${name} } from "hubwire${home && `/${home}`}";`] }));
  return here.flatMap((it) =>
    it.home === undefined ? it : named.filter((at) => at.file === `${it.home || "hubwire"}.txt`),
  );
}

/** Takes one of `lines` away for each of `others`, so that a line that stood twice has to stand twice. */
function without(lines, others) {
  const left = [...lines];
  for (const line of others) if (left.includes(line)) left.splice(left.indexOf(line), 1);
  return left;
}

function parseWidenings(text) {
  return paragraphsOf(text.replace(/^#.*\n/gm, "")).map(([place, ...lines]) => ({
    place,
    removed: lines.filter((line) => line.startsWith("- ")).map((line) => line.slice(2).trim()),
    added: lines.filter((line) => line.startsWith("+ ")).map((line) => line.slice(2).trim()),
    reason: lines.filter((line) => !/^[-+] /.test(line)).join(" "),
  }));
}

function paragraphsOf(text) {
  return text
    .split(/\n\s*\n/)
    .filter((paragraph) => paragraph.trim())
    .map((paragraph) => paragraph.trim().split(/\s*\n\s*/));
}
