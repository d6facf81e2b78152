import type { Constant, TypeRef } from "../model.js";
import { LIMITS, numberOf, operate, textOf } from "../syntax/literals.js";
import { identifier, type Node } from "../syntax/parser.js";
import { accessOn, callAt, type FoundMember, findInScope, findLocal, findMembers } from "./lookup.js";
import { asType, resolveType } from "./resolve-type.js";
import { declarationNodeOf, membersOf, type Scope, type ScopedNode, symbolOf } from "./symbols.js";
import { isExternal, isValueType, NUMERIC, nameOf } from "./type-refs.js";

const pending = new Set<Node>();

export function evaluate(node: Node | undefined, scope: Scope): Constant {
  const unknown: Constant = { kind: "unknown", text: node?.text ?? "" };
  // Constants that are defined by each other do not compile, but must not hang the reader.
  if (!node || pending.has(node)) return unknown;
  pending.add(node);
  try {
    return compute(node, scope) ?? unknown;
  } finally {
    pending.delete(node);
  }
}

const number = (value: number | undefined): Constant | undefined =>
  value === undefined || Number.isNaN(value) ? undefined : { kind: "number", value };
const numeric = (constant: Constant) =>
  constant.kind === "number" || constant.kind === "enum" ? constant.value : undefined;

function compute(node: Node, scope: Scope): Constant | undefined {
  const of = (inner: Node | undefined) => evaluate(inner, scope);
  switch (node.type) {
    case "null_literal":
      return { kind: "null" };
    case "boolean_literal":
      return { kind: "boolean", value: node.text === "true" };
    case "integer_literal":
    case "real_literal":
      return number(numberOf(node.text));
    case "string_literal":
    case "verbatim_string_literal":
    case "raw_string_literal":
    case "character_literal":
      return { kind: "string", value: textOf(node.text) };
    case "interpolated_string_expression": {
      let value = "";
      for (const part of node.parts) {
        if (part.type === "interpolation") {
          const inner = of(part.parts.find(({ type }) => type !== "interpolation_brace"));
          if (inner.kind !== "string" && inner.kind !== "number") return undefined;
          value += inner.value;
        } else if (!part.type.startsWith("interpolation")) value += textOf(`"${part.text}"`).replace(/([{}])\1/g, "$1");
      }
      return { kind: "string", value };
    }
    case "parenthesized_expression":
    case "checked_expression":
    case "postfix_unary_expression":
    case "arrow_expression_clause":
    case "collection_element":
    case "expression_element":
      return of(node.parts[0]);
    case "typeof_expression":
      return { kind: "type", type: resolveType(node.field("type"), scope) };
    case "default_expression":
      return node.field("type") ? zeroOf(resolveType(node.field("type"), scope)) : { kind: "default" };
    case "implicit_object_creation_expression":
    case "object_creation_expression":
      return node.child("argument_list")?.parts.length ? undefined : { kind: "default" };
    case "cast_expression":
      return convert(of(node.field("value")), resolveType(node.field("type"), scope));
    case "array_creation_expression":
    case "implicit_array_creation_expression":
    case "collection_expression":
      return {
        kind: "array",
        items:
          (node.type === "collection_expression" ? node : node.child("initializer_expression"))?.parts.map(of) ?? [],
      };
    case "prefix_unary_expression": {
      const operand = of(node.parts[0]);
      if (operand.kind === "boolean") return { kind: "boolean", value: !operand.value };
      return number(
        node.text.startsWith("~")
          ? operate("-", -1, numeric(operand))
          : operate(node.text.charAt(0), 0, numeric(operand)),
      );
    }
    case "binary_expression": {
      const [left, right] = [of(node.field("left")), of(node.field("right"))];
      const operator = node.field("operator")?.text ?? "";
      if (left.kind === "string" && right.kind === "string" && operator === "+")
        return { kind: "string", value: left.value + right.value };
      const value = operate(operator, numeric(left), numeric(right));
      if (left.kind === "enum" && right.kind === "enum" && operator === "|")
        return { ...left, members: [...left.members, ...right.members], value };
      const whole =
        operator === "/" && Number.isInteger(numeric(left)) && node.descendants("real_literal").length === 0;
      return number(whole && value ? Math.trunc(value) : value);
    }
    case "invocation_expression": {
      const call = callAt({ node, scope });
      if (call.name === "nameof") return { kind: "string", value: identifier(accessOn(call.args[0]).name) };
      const subject = call.name === "ToString" && call.args.length === 0 ? of(call.receiver) : undefined;
      return subject?.kind === "enum" && subject.members.length === 1
        ? { kind: "string", value: subject.members.join() }
        : undefined;
    }
    case "identifier": {
      const local = findLocal(node);
      if (!local) return memberValue(findInScope(identifier(node), scope)[0]);
      const assignments = local.parent?.parent?.parent?.descendants("assignment_expression") ?? [];
      const fixed =
        local.type === "variable_declarator" && !assignments.some((one) => one.field("left")?.text === node.text);
      return fixed ? of(local.initializer) : undefined;
    }
    case "member_access_expression": {
      const owner = asType(node.field("expression"), scope);
      if (owner?.kind !== "external") return owner && memberValue(findMembers(owner, node.name)[0]);
      if (owner.name === "String" && node.name === "Empty") return { kind: "string", value: "" };
      return (
        number(LIMITS.get(`${owner.name}.${node.name}`)) ?? { kind: "enum", type: owner.name, members: [node.name] }
      );
    }
  }
  return undefined;
}

function memberValue(found: FoundMember | undefined): Constant | undefined {
  if (!found) return undefined;
  const { node, scope, owner } = found;
  if (node.type === "enum_member_declaration")
    return { kind: "enum", type: nameOf(owner), members: [node.name], value: enumValue(found) };
  const declarationNode = declarationNodeOf(node);
  const fixed =
    declarationNode === node
      ? node.type === "property_declaration"
      : declarationNode.has("const") || declarationNode.has("readonly") || declarationNode.has("static");
  return fixed ? evaluate(node.initializer ?? node.field("value"), scope) : undefined;
}

export function enumValue({ node, scope }: ScopedNode): number | undefined {
  const members = scope.type ? membersOf(scope.type) : [];
  const at = members.findIndex((member) => member.node === node);
  const anchor = members.findLastIndex((member, index) => index <= at && member.node.field("value"));
  if (anchor < 0) return at;
  const constant = evaluate(members[anchor]?.node.field("value"), scope);
  const value = constant.kind === "string" ? constant.value.charCodeAt(0) : numeric(constant);
  return value === undefined ? undefined : value + at - anchor;
}

/** The default value of a parameter, as a value of its type. */
export function defaultOf({ node, scope }: ScopedNode, type: TypeRef): Constant | undefined {
  if (!node.initializer) return undefined;
  const value = evaluate(node.initializer, scope);
  return value.kind === "default" ? zeroOf(type) : convert(value, type);
}

function zeroOf(type: TypeRef): Constant {
  if (type.nullable) return { kind: "null" };
  if (isExternal(type, NUMERIC) || (type.kind === "declared" && type.declaration.kind === "enum"))
    return convert({ kind: "number", value: 0 }, type);
  if (isExternal(type, /^Boolean$/)) return { kind: "boolean", value: false };
  if (isExternal(type, /^Char$/)) return { kind: "string", value: "\0" };
  return { kind: isValueType(type) ? "default" : "null" };
}

function convert(constant: Constant, type: TypeRef): Constant {
  const value = numeric(constant);
  if (value === undefined) return constant;
  if (isExternal(type, NUMERIC))
    return { kind: "number", value: isExternal(type, /Int|Byte/) ? Math.trunc(value) : value };
  if (constant.kind === "enum" || type.kind !== "declared" || type.declaration.kind !== "enum") return constant;
  const members = membersOf(symbolOf(type.declaration)).filter((member) => enumValue(member) === value);
  return { kind: "enum", type: nameOf(type), members: members.slice(0, 1).map(({ node }) => node.name), value };
}
