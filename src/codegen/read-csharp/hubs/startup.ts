import type { SerializerHints, TypeRef } from "../model.js";
import { evaluate } from "../semantics/constants.js";
import { infer } from "../semantics/infer.js";
import { type Call, callAt, findInScope, findLocal, findMembers } from "../semantics/lookup.js";
import { asType, resolveType } from "../semantics/resolve-type.js";
import { type Program, type Scope, scopedNodeOf, warn } from "../semantics/symbols.js";
import { keyOf } from "../semantics/type-refs.js";
import type { Node } from "../syntax/parser.js";

export interface HubMapping {
  hub: TypeRef;
  /** Absent if it is no constant. */
  route: string | undefined;
  call: Call;
}

/** Calls to methods whose name matches the pattern `names`. Each name must also be in `WANTED` in preprocess.ts. */
export function findCalls(program: Program, names: string): Call[] {
  const [anywhere, whole] = [new RegExp(names), new RegExp(`^(?:${names})$`)];
  return program.files
    .filter(({ text }) => anywhere.test(text))
    .flatMap((file) => file.root.descendants("invocation_expression").map((node) => callAt(scopedNodeOf(node, file))))
    .filter(({ name }) => whole.test(name));
}

export function findMappings(program: Program): HubMapping[] {
  return findCalls(program, "MapHub").map((call) => {
    const pieces = [...groupsOf(call.receiver, call.scope), call.args[0]].map((node) => {
      const value = evaluate(
        node?.type === "object_creation_expression" ? node.field("arguments")?.parts[0]?.parts[0] : node,
        call.scope,
      );
      return value.kind === "string" ? value.value : undefined;
    });
    return {
      hub: resolveType(call.typeArgs[0], call.scope),
      route: pieces.includes(undefined) ? undefined : toRoute(pieces.join("/")),
      call,
    };
  });
}

export const toRoute = (path: string) =>
  `/${path
    .split("/")
    .filter((piece) => piece && piece !== "~")
    .join("/")}`;

function groupsOf(node: Node | undefined, scope: Scope): (Node | undefined)[] {
  if (node?.type === "identifier") return groupsOf(findLocal(node)?.initializer, scope);
  if (node?.type !== "invocation_expression") return [];
  const { name, receiver, args } = callAt({ node, scope });
  return [...groupsOf(receiver, scope), ...(name === "MapGroup" ? [args[0]] : [])];
}

/** The keys of the types in the container, or nothing if implicit injection into hub methods is turned off. */
export function findServices(program: Program): Set<string> | undefined {
  if (program.files.some(({ text }) => /DisableImplicitFromServicesParameters\s*=\s*true/.test(text))) return undefined;
  const calls = findCalls(program, "(?:Try)?Add(?:Singleton|Scoped|Transient|DbContext\\w*|HttpClient)");
  return new Set(
    calls.map(({ typeArgs: [named], args: [first], scope }) => {
      const written = named ?? (first?.type === "typeof_expression" ? first.field("type") : undefined);
      return keyOf(written ? resolveType(written, scope) : infer(first?.field("body") ?? first, scope));
    }),
  );
}

export function findSerializer(program: Program, newtonsoft?: boolean): SerializerHints {
  const hints: SerializerHints = {};
  // A .NET client in the same project is set up by methods of the same names, so its calls are left out.
  const calls = findCalls(program, "Add\\w+Protocol").filter(
    ({ node }) => !/HubConnectionBuilder|\.WithUrl\b/.test(node.text),
  );
  if (calls.some(({ name }) => name === "AddMessagePackProtocol")) hints.messagePack = true;
  if (newtonsoft ?? calls.some(({ name }) => name === "AddNewtonsoftJsonProtocol")) hints.newtonsoft = true;
  // Each library has options of its own, and does not see those of the other.
  const protocol = hints.newtonsoft ? "NewtonsoftJson" : "Json";
  const configured = findCalls(program, "Configure").filter(
    ({ typeArgs }) => typeArgs[0]?.text.split(".").at(-1) === `${protocol}HubProtocolOptions`,
  );
  const json = [...calls.filter(({ name }) => name === `Add${protocol}Protocol`), ...configured];
  const text = json.flatMap(({ args, scope }) => args.map((arg) => withDefinitions(arg, scope))).join(";");

  const converter = /new\s+[\w.]*StringEnumConverter\s*([({][^;]*)/.exec(text);
  if (converter) {
    hints.stringEnums = true;
    const policy = policyIn(/^[^)}]*(?:\)\s*\{[^}]*)?/.exec(converter[1] ?? "")?.[0] ?? "");
    if (policy) hints.enumNamingPolicy = policy;
  }
  const assigned = /(?:PropertyNamingPolicy|ContractResolver)\s*=\s*([^;,]*)/.exec(text)?.[1];
  if (assigned) {
    const policy = policyIn(assigned) ?? (/^null|DefaultContractResolver/.test(assigned) ? "None" : undefined);
    if (policy) hints.namingPolicy = policy;
    else if (json[0])
      warn(json[0], `The naming policy ${assigned.trim()} cannot be read. Give the naming style as an option.`);
  } else if (/PayloadSerializer\w+\s*=\s*new\b(?![^;]*Defaults\.Web)/.test(text)) {
    // Fresh options lack the camel-casing that SignalR puts in its own.
    hints.namingPolicy = "None";
  }
  if (/WhenWritingDefault|DefaultValueHandling\.Ignore/.test(text)) hints.ignoreDefaults = true;
  if (/NamingStrategy/.test(assigned ?? "")) {
    const [, keys, names] = /NamingStrategy\s*\(\s*(true|false)\s*,\s*(true|false)/.exec(text) ?? [];
    if (names !== "true" && !/OverrideSpecifiedNames\s*[=:]\s*true/i.test(text)) hints.keepsStatedNames = true;
    if (keys !== "true" && !/ProcessDictionaryKeys\s*[=:]\s*true/i.test(text)) hints.keepsKeys = true;
  }
  if (/IncludeFields\s*=\s*true/.test(text)) hints.includeFields = true;
  if (/WhenWriting(Null|Default)|IgnoreNullValues\s*=\s*true|NullValueHandling\.Ignore/.test(text))
    hints.ignoreNulls = true;
  return hints;
}

function policyIn(text: string): string | undefined {
  const strategy = /(Camel|Snake|Kebab)Case(?:NamingStrategy|PropertyNames|Text)/.exec(text)?.[1];
  return (
    /JsonNamingPolicy\.(\w+)/.exec(text)?.[1] ??
    (strategy && (strategy === "Camel" ? "CamelCase" : `${strategy}CaseLower`))
  );
}

/** Options are often made elsewhere and shared, so the names in the call are replaced by their definitions. */
function withDefinitions(node: Node, scope: Scope): string {
  if (node.type === "identifier" || node.type === "member_access_expression") {
    const assigned = node.role === "right" && /PayloadSerializer\w+$/.test(node.parent?.field("left")?.text ?? "");
    const called = node.role === "function" || (node.parent?.type === "argument" && /^[A-Z]/.test(node.text));
    if (assigned || called) {
      const definition = definitionOf(node, scope);
      const value = definition?.initializer ?? definition?.field("value")?.parts[0] ?? definition?.field("body");
      if (value) return `${value.text};`;
    }
  }
  if (node.type === "member_access_expression") return node.text;
  let text = node.text;
  for (const child of node.children.toReversed()) {
    text = text.slice(0, child.start - node.start) + withDefinitions(child, scope) + text.slice(child.end - node.start);
  }
  return text;
}

function definitionOf(node: Node, scope: Scope): Node | undefined {
  if (node.type === "identifier") return findLocal(node) ?? findInScope(node.text, scope)[0]?.node;
  const owner = asType(node.field("expression"), scope);
  return owner && findMembers(owner, node.name)[0]?.node;
}
