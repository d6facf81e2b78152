// Reports each subpath's exports, and every declaration of ours that they reach, from the compiler's own `.d.ts` files.
import { sep } from "node:path";
import { SyntaxKind } from "typescript/ast";
import { API, SymbolFlags } from "typescript/sync";

/** `entries` pairs each public specifier with its `.d.ts` under `compiled`. Returns the report's files, and complaints. */
export function reportTypes(compiled, entries) {
  const api = new API({ cwd: compiled });
  try {
    const program = api.createProgram(
      entries.map(([, path]) => path),
      { types: ["node"] },
    );
    const modules = entries.map(([specifier, path]) => [specifier, program.getSourceFile(path)]);
    const prefix = `${compiled.split(sep).join("/")}/`.toLowerCase();
    const report = describe(program.getProject().checker, (path) => path.toLowerCase().startsWith(prefix), modules);
    // `@internal` on something that a public type names would leave users with declarations that do not compile.
    for (const path of program.getSourceFileNames().filter((name) => name.toLowerCase().startsWith(prefix))) {
      for (const { text } of program.getSemanticDiagnostics(path))
        report.complaints.push(`${path.slice(prefix.length)}: ${text}`);
    }
    return report;
  } finally {
    api.close();
  }
}

function describe(checker, isOurs, modules) {
  const target = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const statementsOf = (symbol) =>
    symbol.declarations
      .filter(({ path }) => isOurs(path))
      .map((handle) => handle.resolve())
      .map((node) => (node.kind === SyntaxKind.VariableDeclaration ? node.parent.parent : node))
      // `declare global` is reported with the subpath that has it.
      .filter((node) => node.parent?.kind === SyntaxKind.SourceFile && node.kind !== SyntaxKind.ModuleDeclaration);

  const exported = modules.map(([specifier, file]) => ({
    specifier,
    globals: file.statements.filter((node) => node.kind === SyntaxKind.ModuleDeclaration),
    exports: checker
      .getExportsOfModule(checker.getSymbolAtLocation(file))
      .map((alias) => ({ name: alias.name, symbol: target(alias), typeOnly: isTypeOnly(alias) }))
      .sort((a, b) => compare(a.name, b.name)),
  }));
  const homes = new Map();
  for (const { specifier, exports } of exported)
    for (const { symbol } of exports) if (!homes.has(symbol)) homes.set(symbol, specifier);

  const files = new Map();
  const complaints = [];
  for (const { specifier, exports, globals } of exported) {
    const reached = [];
    const foreign = new Set();
    const follow = (statement) => {
      for (const found of new Set(checker.getSymbolAtLocation(identifiersIn(statement)))) {
        if (!found) continue;
        const symbol = target(found);
        const statements = statementsOf(symbol);
        // What is ours is printed once, under the first subpath that exports or reaches it.
        if (statements.length === 0) {
          if (symbol !== found) foreign.add(importOf(checker, found));
        } else if (!homes.has(symbol)) {
          homes.set(symbol, specifier);
          reached.push({ name: symbol.name, text: print(statements) });
          statements.forEach(follow);
        }
      }
    };
    const own = exports.map(({ name, symbol, typeOnly }) => {
      if (homes.get(symbol) !== specifier) return `export { ${name} } from "${homes.get(symbol)}";`;
      const statements = statementsOf(symbol);
      if (!statements.some((node) => /\/\*\*\s*[^\s*/]|\/\*\*\s+\* \S/.test(leadingText(node))))
        complaints.push(`${specifier} exports ${name} with no doc comment.`);
      const hasExample = statements.some((node) => /@example\s+(\* +)?[^\s*]/.test(leadingText(node)));
      if (isFunction(statements[0]) && !hasExample)
        complaints.push(`${specifier} exports the function ${name} with no @example in its doc comment.`);
      statements.forEach(follow);
      const notes = [name !== symbol.name && `as ${name}`, typeOnly && symbol.flags & SymbolFlags.Value && "as a type"];
      return notes.map((note) => (note ? `// Exported ${note}:\n` : "")).join("") + print(statements, "export ");
    });
    globals.forEach(follow);
    reached.sort((a, b) => compare(a.name, b.name) || compare(a.text, b.text));
    const sections = [
      [`// ${specifier}`],
      [
        [...foreign]
          .filter(Boolean)
          .sort()
          .map((line) => `// Uses ${line}`)
          .join("\n"),
      ],
      own,
      globals.map((node) => print([node])),
      reached.length > 0 ? ["// Reached from the above, and not exported:"] : [],
      reached.map(({ text }) => text),
    ];
    files.set(`${specifier.replace("hubwire/", "")}.txt`, `${sections.flat().filter(Boolean).join("\n\n")}\n`);
  }
  return { files, complaints };
}

const compare = (a, b) => Number(a > b) - Number(a < b);
const leadingText = (node) => node.getSourceFile().text.slice(node.pos, node.getStart());

function isFunction(statement) {
  const type = statement.declarationList?.declarations[0].type;
  return statement.kind === SyntaxKind.FunctionDeclaration || type?.kind === SyntaxKind.FunctionType;
}

function isTypeOnly(alias) {
  const node = alias.declarations[0].resolve();
  return node.kind === SyntaxKind.ExportSpecifier && (node.isTypeOnly || node.parent.parent.isTypeOnly);
}

/** Follows our own re-exports to the package that a name comes from. */
function importOf(checker, alias) {
  let node = alias.declarations[0].resolve();
  while (node && !node.moduleSpecifier) node = node.parent;
  if (node?.moduleSpecifier.text.startsWith(".")) return importOf(checker, checker.getImmediateAliasedSymbol(alias));
  return node ? `${alias.name} from "${node.moduleSpecifier.text}"` : undefined;
}

function identifiersIn(node, found = []) {
  if (node.kind === SyntaxKind.Identifier) found.push(node);
  node.forEachChild((child) => void identifiersIn(child, found));
  return found;
}

/** Without comments and paths, so that rewording a comment or moving a file changes nothing. */
function print(statements, prefix = "") {
  const text = (node) =>
    node
      .getText()
      .replace(/\r/g, "")
      .replace(/^ *\/\*\*[\s\S]*?\*\/\n?/gm, "")
      .replace(/import\("\.[^"]*"\)\./g, "")
      .replace(/^(export )?(declare (?!global))?/, prefix);
  return statements.map(text).join("\n");
}
