import type { TypeRef } from "../model.js";
import { identifier, type Node } from "../syntax/parser.js";
import { resolveType, selfAndBases, staticImports } from "./resolve-type.js";
import { membersOf, parametersOf, type Scope, type ScopedNode, symbolOf } from "./symbols.js";
import { keyOf, selfOf } from "./type-refs.js";

export interface FoundMember extends ScopedNode {
  /** The type that declares the member, with its arguments. */
  owner: TypeRef;
}

export function findMembers(type: TypeRef, name: string): FoundMember[] {
  return selfAndBases(type).flatMap((owner) => {
    const members = owner.kind === "declared" ? membersOf(symbolOf(owner.declaration)) : [];
    return members.filter(({ node }) => node.name === name).map((site) => ({ ...site, owner }));
  });
}

/** The extension methods of this name whose first parameter is of a type that `type` is or derives from. */
export function findExtensions(type: TypeRef, name: string, { file }: Scope): FoundMember[] {
  const receivers = selfAndBases(type).map(keyOf);
  return [...file.program.types.values()]
    .flat()
    .filter((symbol) => symbol.static)
    .flatMap((symbol) => findMembers(selfOf(symbol), name))
    .filter(({ node, scope }) => {
      const [first] = parametersOf(node);
      return first && /^this\s/.test(first.text) && receivers.includes(keyOf(resolveType(first.field("type"), scope)));
    });
}

/** The members that a bare name can mean. */
export function findInScope(name: string, scope: Scope): FoundMember[] {
  for (let type = scope.type; type; type = type.outer) {
    const found = findMembers(selfOf(type), name);
    if (found.length) return found;
  }
  return staticImports(scope).flatMap((type) => findMembers(type, name));
}

/** What the first assignment to a field or a property in this type gives it. */
export function findAssigned(name: string, { type }: Scope): Node | undefined {
  const assignments = type?.parts.flatMap((part) => part.node.descendants("assignment_expression"));
  return assignments?.find((one) => identifier(accessOn(one.field("left")).name) === name)?.field("right");
}

/** The declaration of the local variable, local function or parameter that `use` names. */
export function findLocal(use: Node): Node | undefined {
  const name = identifier(use);
  for (
    let at = use.parent;
    at && at.type !== "declaration_list" && !/^(class|record|struct)_/.test(at.type);
    at = at.parent
  ) {
    if (
      at.type === "foreach_statement" &&
      identifier(at.field("left")) === name &&
      use.start > (at.field("right")?.end ?? 0)
    )
      return at;
    if (at.type === "lambda_expression" && at.field("parameters")?.text === name) return at.field("parameters");
    const found = parametersOf(at).find((parameter) => parameter.name === name) ?? declaredIn(at, name, use);
    if (found) return found;
  }
  return undefined;
}

const DECLARES = /^(variable_declarator|declaration_(pattern|expression)|catch_declaration|recursive_pattern)$/;
const OWN_SCOPE =
  /^(block|lambda_expression|catch_clause|switch_expression_arm|for(each)?_statement|using_statement|(class|record|struct|namespace|interface)_declaration)$/;

function declaredIn(node: Node, name: string, use: Node): Node | undefined {
  for (const child of node.children) {
    if (child.type === "local_function_statement") {
      if (child.name === name) return child;
    } else if (child.start < use.start && !OWN_SCOPE.test(child.type)) {
      if (child.end <= use.start && DECLARES.test(child.type) && child.name === name) return child;
      const found = declaredIn(child, name, use);
      if (found) return found;
    }
  }
  return undefined;
}

export interface Call extends ScopedNode {
  name: string;
  /** What is before the dot. */
  receiver: Node | undefined;
  typeArgs: Node[];
  args: Node[];
}

export function accessOn(node: Node | undefined): { receiver: Node | undefined; name: Node | undefined } {
  if (node?.type === "member_access_expression")
    return { receiver: node.field("expression"), name: node.field("name") };
  if (node?.type !== "conditional_access_expression") return { receiver: undefined, name: node };
  const receiver = node.field("condition");
  // The grammar binds `await a?.b()` as `(await a)?.b()`.
  return {
    receiver: receiver?.type === "await_expression" ? receiver.parts[0] : receiver,
    name: node.child("member_binding_expression")?.field("name"),
  };
}

export function callAt({ node, scope }: ScopedNode): Call {
  const { receiver, name } = accessOn(node.field("function"));
  const args = (node.field("arguments")?.parts ?? []).flatMap((argument) => argument.parts.slice(-1));
  return {
    node,
    scope,
    name: identifier(name),
    receiver,
    typeArgs: name?.child("type_argument_list")?.parts ?? [],
    args,
  };
}
