import type { TypeRef } from "../model.js";
import { identifier, type Node } from "../syntax/parser.js";
import { frameworkMember } from "./framework.js";
import {
  accessOn,
  type Call,
  callAt,
  type FoundMember,
  findExtensions,
  findInScope,
  findLocal,
  findMembers,
} from "./lookup.js";
import { asType, resolveType } from "./resolve-type.js";
import { locate, parametersOf, type Scope, typeNodeOf, typeParametersOf } from "./symbols.js";
import {
  argsOf,
  isExternal,
  itemOf,
  merge,
  NULL,
  NUMERIC,
  nameOf,
  nonNullable,
  selfOf,
  substitute,
  system,
  UNKNOWN,
  withoutTask,
  withTypeArguments,
} from "./type-refs.js";

/** The type of an expression, as far as it shows without a compiler. The caller warns of unknown parts. */
export function infer(node: Node | undefined, scope: Scope): TypeRef {
  if (!node) return UNKNOWN;
  const of = (inner: Node | undefined) => infer(inner, scope);
  const known = (name: string) => system(name, locate(node, scope));
  const common = (nodes: (Node | undefined)[]) => {
    const types = nodes.filter((one) => one?.type !== "throw_expression").map(of);
    return types.length ? types.reduce(merge) : UNKNOWN;
  };
  if (/string_(literal|expression)$/.test(node.type)) return known("String");
  switch (node.type) {
    case "null_literal":
      return NULL;
    case "character_literal":
      return known("Char");
    case "integer_literal":
      return known(/l/i.test(node.text) ? "Int64" : "Int32");
    case "real_literal":
      return known(/m$/i.test(node.text) ? "Decimal" : /f$/i.test(node.text) ? "Single" : "Double");
    case "boolean_literal":
    case "is_expression":
    case "is_pattern_expression":
      return known("Boolean");
    case "this":
    case "base":
      return scope.type ? selfOf(scope.type) : UNKNOWN;
    case "object_creation_expression":
    case "array_creation_expression":
      return { ...resolveType(node.field("type"), scope), oblivious: false };
    case "cast_expression":
    case "default_expression":
      return resolveType(node.field("type"), scope);
    case "as_expression":
      return { ...resolveType(node.field("right"), scope), nullable: true };
    case "postfix_unary_expression":
      return { ...of(node.parts[0]), nullable: false };
    case "parenthesized_expression":
    case "prefix_unary_expression":
    case "with_expression":
    case "assignment_expression":
    case "collection_element":
    case "expression_element":
      return of(node.parts[0]);
    case "spread_element":
      return itemOf(of(node.parts[0])) ?? UNKNOWN;
    case "await_expression":
      return withoutTask(of(node.parts[0])) ?? UNKNOWN;
    case "conditional_expression":
      return common([node.field("consequence"), node.field("alternative")]);
    case "switch_expression":
      return common(node.all("switch_expression_arm").map((arm) => arm.parts.at(-1)));
    case "implicit_array_creation_expression":
    case "collection_expression":
      return nonNullable({
        kind: "array",
        rank: 1,
        element: common((node.child("initializer_expression") ?? node).parts),
      });
    case "tuple_expression":
      return nonNullable({
        kind: "tuple",
        elements: node.parts.map((part) => ({ name: part.name || undefined, type: of(part.parts.at(-1)) })),
      });
    case "anonymous_object_creation_expression": {
      const values = node.children.flatMap((value, at, all) => {
        if (!value.named || all[at + 1]?.type === "=") return [];
        return [{ name: identifier(all[at - 1]?.type === "=" ? all[at - 2] : accessOn(value).name), type: of(value) }];
      });
      return nonNullable({ kind: "anonymous", properties: values });
    }
    case "binary_expression": {
      const operator = node.field("operator")?.text ?? "";
      if (/^([=!<>]=|[<>]|&&|\|\|)$/.test(operator)) return known("Boolean");
      const [left, right] = [of(node.field("left")), of(node.field("right"))];
      if (operator === "??") return { ...(left.kind === "unknown" ? right : left), nullable: right.nullable };
      if (nameOf(left) === "String" || nameOf(right) === "String") return known("String");
      if (isExternal(left, /^DateTime/)) return isExternal(right, /^DateTime/) ? known("TimeSpan") : left;
      return isExternal(left, NUMERIC) && right.kind === "unknown" && operator !== "+" ? left : merge(left, right);
    }
    case "element_access_expression": {
      const owner = of(node.field("expression"));
      if (node.field("subscript")?.descendants("range_expression").length) return owner;
      if (isExternal(owner, /^INameValueCollection$/))
        return frameworkMember(owner, "Get", locate(node, scope)) ?? UNKNOWN;
      return (isExternal(owner, /Dictionary$/) ? argsOf(owner)[1] : itemOf(owner)) ?? UNKNOWN;
    }
    case "identifier": {
      const local = findLocal(node);
      if (local) return localType(local, scope);
      const [member] = findInScope(identifier(node), scope);
      return member ? memberType(member) : (frameworkMember(undefined, node.text, locate(node, scope)) ?? UNKNOWN);
    }
    case "member_access_expression":
    case "conditional_access_expression": {
      const { receiver, name } = accessOn(node);
      const owner = ownerType(receiver, scope);
      const [member] = findMembers(owner, identifier(name));
      return liftNullable(
        node,
        member ? memberType(member) : frameworkMember(owner, identifier(name), locate(node, scope)),
      );
    }
    case "invocation_expression":
      return liftNullable(node, callType(callAt({ node, scope })));
  }
  return UNKNOWN;
}

/** A `?.` anywhere in a chain makes its result nullable. */
function liftNullable(node: Node, type = UNKNOWN): TypeRef {
  for (let at: Node | undefined = node; at; at = at.field("function") ?? at.field("expression")) {
    if (at.type === "conditional_access_expression") return { ...type, nullable: true };
  }
  return type;
}

/** What is before a dot is a value, or else a type. */
export function ownerType(node: Node | undefined, scope: Scope): TypeRef {
  const value = infer(node, scope);
  return value.kind === "unknown" ? (asType(node, scope) ?? value) : value;
}

function memberType({ node, scope, owner }: FoundMember): TypeRef {
  return node.type === "enum_member_declaration"
    ? owner
    : withTypeArguments(owner, resolveType(typeNodeOf(node), scope));
}

function localType(local: Node, scope: Scope): TypeRef {
  const written = typeNodeOf(local);
  if (written && written.text !== "var") return resolveType(written, scope);
  if (local.type === "variable_declarator") return infer(local.initializer, scope);
  if (local.type === "foreach_statement") return itemOf(infer(local.field("right"), scope)) ?? UNKNOWN;
  // What is left is `out var x` or the parameter of a lambda, and takes its type from the call that it is in.
  let node = local.parent;
  while (node && node.type !== "invocation_expression" && node.type !== "block") node = node.parent;
  if (node?.type !== "invocation_expression") return UNKNOWN;
  const call = callAt({ node, scope });
  if (local.start < (call.receiver?.end ?? 0)) return UNKNOWN;
  const owner = ownerType(call.receiver, scope);
  if (local.type !== "declaration_expression") return itemOf(owner) ?? UNKNOWN;
  const parameter = overloadOf(call, owner);
  const declared = parameter && parametersOf(parameter.node)[call.args.indexOf(local)];
  if (declared) return memberType({ ...parameter, node: declared });
  return call.name === "TryParse"
    ? owner
    : isExternal(owner, /Dictionary$|Queue$|Stack$|Bag$/)
      ? (argsOf(owner).at(-1) ?? UNKNOWN)
      : UNKNOWN;
}

function overloadOf({ name, receiver, args, scope }: Call, owner: TypeRef): FoundMember | undefined {
  return (receiver ? findMembers(owner, name) : findInScope(name, scope)).find(({ node }) => {
    const parameters = parametersOf(node);
    const needed = parameters.filter((parameter) => parameter.type === "parameter" && !parameter.initializer).length;
    return (
      node.type === "method_declaration" &&
      args.length >= needed &&
      (args.length <= parameters.length || parameters.at(-1)?.type !== "parameter")
    );
  });
}

function callType(call: Call): TypeRef | undefined {
  const { name, receiver, node, scope, args } = call;
  const location = locate(node, scope);
  if (name === "nameof") return system("String", location);
  const callee = node.field("function");
  const local = callee?.type === "identifier" ? findLocal(callee) : undefined;
  if (local)
    return local.type === "local_function_statement" ? localType(local, scope) : argsOf(localType(local, scope)).at(-1);
  const owner = ownerType(receiver, scope);
  const typeArgs = call.typeArgs.map((type) => resolveType(type, scope));
  const method = overloadOf(call, owner);
  if (method) {
    const names = typeParametersOf(method.node);
    const passed = (generic: string) =>
      args[parametersOf(method.node).findIndex((parameter) => parameter.field("type")?.text === generic)];
    return substitute(
      memberType(method),
      names,
      names.map((generic, at) => typeArgs[at] ?? infer(passed(generic), scope)),
    );
  }
  if (typeArgs[0]) {
    if (/^(Get(Required)?Service|Resolve|Map|Adapt|Deserialize\w*|Invoke(Core)?Async|ToObject)$/.test(name))
      return typeArgs.at(-1);
    if (/^(Empty|OfType|Cast)$/.test(name)) return system("List", location, typeArgs);
  }
  if (name === "Select") return system("List", location, [infer(args[0]?.field("body"), scope)]);
  if (name === "Sum" && itemOf(owner)) return system("Double", location);
  const builtIn = frameworkMember(owner, name, location);
  if (builtIn || !receiver || owner.kind === "unknown") return builtIn;
  const [extension, overload] = findExtensions(owner, name, scope);
  return extension && !overload && typeParametersOf(extension.node).length === 0 ? memberType(extension) : undefined;
}
