import type { Location, TypeDeclaration, Warning } from "../model.js";
import type { Project } from "../project/msbuild.js";
import type { Node } from "../syntax/parser.js";
import type { Preprocessed } from "../syntax/preprocess.js";

export interface Program {
  projects: Map<string, Project>;
  files: SourceFile[];
  /** By full name and arity. Two projects may each declare a type of the same name. */
  types: Map<string, TypeSymbol[]>;
  globalUsings: Map<string, Node[]>;
  warnings: Warning[];
}

export interface SourceFile extends Preprocessed {
  path: string;
  root: Node;
  project: Project;
  program: Program;
  /** The scope inside the file, and inside each namespace and type in it. */
  scopes: Map<Node, Scope>;
}

export interface Scope {
  file: SourceFile;
  /** From the innermost namespace out to the global one. */
  frames: { namespace: string; usings: Node[] }[];
  type?: TypeSymbol | undefined;
}

/** A syntax node, and the scope in which its names are resolved. */
export interface ScopedNode {
  node: Node;
  scope: Scope;
}

/** A declaration, with the source that it comes from. */
export interface TypeSymbol extends TypeDeclaration {
  /** Its full name and arity. */
  key: string;
  outer?: TypeSymbol | undefined;
  project: Project;
  /** A partial type has several. */
  parts: ScopedNode[];
}

/** Every `TypeDeclaration` is really a `TypeSymbol`. The model's type hides that from the writers. */
export const symbolOf = (declaration: TypeDeclaration) => declaration as TypeSymbol;

export const qualify = (prefix: string, name: string) => (prefix ? `${prefix}.${name}` : name);
export const withArity = (name: string, arity: number) => (arity ? `${name}\`${arity}` : name);
export const typeParametersOf = (node: Node) => node.child("type_parameter_list")?.parts.map(({ name }) => name) ?? [];

export function append<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}

export function scopedNodeOf(node: Node, file: SourceFile): ScopedNode {
  for (let at: Node | undefined = node; at; at = at.parent) {
    const scope = file.scopes.get(at);
    if (scope) return { node, scope };
  }
  return { node, scope: { file, frames: [] } };
}

/** Methods, properties, the single variables of fields, enum members and the parameters of a primary constructor. */
export const membersOf = memoize((type: TypeSymbol): ScopedNode[] =>
  type.parts.flatMap(({ node, scope }) => {
    const declared = (node.field("body")?.parts ?? []).flatMap((member) => {
      if (member.type === "field_declaration")
        return member.child("variable_declaration")?.all("variable_declarator") ?? [];
      return /^(method|property|enum_member)_declaration$/.test(member.type) &&
        !member.child("explicit_interface_specifier")
        ? [member]
        : [];
    });
    return [...parametersOf(node), ...declared].map((member) => ({ node: member, scope }));
  }),
);

/** The grammar leaves the pieces of a `params` parameter in the list itself, so the list stands for that parameter. */
export function parametersOf(node: Node): Node[] {
  const list = node.child("parameter_list");
  return list ? [...list.all("parameter"), ...(list.field("name") ? [list] : [])] : [];
}

/** The node that has a member's modifiers and attributes. For a field's variable, that is the field's declaration. */
export const declarationNodeOf = (node: Node) =>
  node.type === "variable_declarator" ? (node.parent?.parent ?? node) : node;

export const typeNodeOf = (node: Node) =>
  node.type === "variable_declarator" ? node.parent?.field("type") : (node.field("returns") ?? node.field("type"));

export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

export const locate = (node: Node, { file }: Scope): Location => ({
  file: file.path,
  line: lineAt(file.text, node.start),
});

export function warn({ node, scope }: ScopedNode, message: string): void {
  const { warnings } = scope.file.program;
  const { file, line } = locate(node, scope);
  if (!warnings.some((other) => other.file === file && other.line === line && other.message === message))
    warnings.push({ file, line, message });
}

export function memoize<K extends object, V>(compute: (key: K) => V): (key: K) => V {
  const known = new WeakMap<K, V>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as V;
  };
}
