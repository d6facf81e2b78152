// A method such as `Notify(string name, Note note)` sends whichever events its callers name.
import { ownerType } from "../semantics/infer.js";
import { type Call, findExtensions, findInScope, findLocal, findMembers } from "../semantics/lookup.js";
import { selfAndBases } from "../semantics/resolve-type.js";
import { parametersOf, type ScopedNode, warn } from "../semantics/symbols.js";
import { keyOf, selfOf } from "../semantics/type-refs.js";
import type { Node } from "../syntax/parser.js";
import { findCalls } from "./startup.js";

/** A call of a wrapper, with what it passes for each of the wrapper's parameters. */
export type WrapperArguments = Map<Node, ScopedNode>;

export const parameterOf = (use: Node | undefined) => (use?.type === "identifier" ? findLocal(use) : undefined);

/** The method that a send is in, if the event's name is one of its parameters. */
export function wrapperOf({ args: [name] }: Call): Node | undefined {
  const parameter = parameterOf(name);
  const method = parameter?.type === "parameter" ? parameter.parent?.parent : undefined;
  if (method?.type !== "method_declaration") return undefined;
  const isChanged = method.descendants("assignment_expression").some((one) => one.field("left")?.text === name?.text);
  return isChanged ? undefined : method;
}

/** The calls of the wrapper that a send is in, direct or through an interface or a base class. */
export function callsThrough(send: Call): WrapperArguments[] {
  const method = wrapperOf(send);
  if (!method || !send.scope.type) return [];
  const owners = selfAndBases(selfOf(send.scope.type)).map(keyOf);
  const parameters = parametersOf(method);
  return findCalls(send.scope.file.program, method.name).flatMap((call) => {
    const { name, receiver, scope, args } = call;
    const type = receiver && ownerType(receiver, scope);
    if (type?.kind === "unknown") {
      const fix = "Put it in a variable with a written type.";
      warn(
        call,
        `Any event that this ${name} sends is left out, as the type of what it is called on is unknown. ${fix}`,
      );
      return [];
    }
    const members = type ? findMembers(type, name) : findInScope(name, scope);
    const isExtension = type !== undefined && members.length === 0;
    const target = (isExtension ? findExtensions(type, name, scope) : members).some(
      ({ node, owner }) =>
        node === method || (owners.includes(keyOf(owner)) && parametersOf(node).length === parameters.length),
    );
    const open = parameters.slice(isExtension ? 1 : 0);
    if (!target || args.length > open.length) return [];
    const passed: WrapperArguments = new Map();
    for (const [at, parameter] of open.entries()) {
      const given =
        args.find((arg) => arg.parent?.name === parameter.name) ?? (args[at]?.parent?.name ? undefined : args[at]);
      if (given) passed.set(parameter, { node: given, scope });
      else if (parameter.initializer) passed.set(parameter, { node: parameter.initializer, scope: send.scope });
      // A required parameter has no argument, so this calls another overload.
      else if (parameter.type === "parameter") return [];
    }
    return [passed];
  });
}
