// Finds the events of a hub that has no client interface, from its calls of `SendAsync` and `InvokeAsync`.

import { basename } from "node:path";
import type { Constant, Method, Parameter, TypeRef } from "../model.js";
import { evaluate } from "../semantics/constants.js";
import { infer } from "../semantics/infer.js";
import { accessOn, type Call, findAssigned, findInScope, findLocal } from "../semantics/lookup.js";
import { resolveType, selfAndBases } from "../semantics/resolve-type.js";
import { append, locate, type Program, type Scope, type ScopedNode, warn } from "../semantics/symbols.js";
import {
  argsOf,
  isExternal,
  keyOf,
  merge,
  NULL,
  nameOf,
  selfOf,
  UNKNOWN,
  withTypeArguments,
} from "../semantics/type-refs.js";
import { identifier, type Node } from "../syntax/parser.js";
import { findCalls } from "./startup.js";
import { callsThrough, parameterOf, type WrapperArguments, wrapperOf } from "./wrappers.js";

export interface EventSend extends Call {
  /** The hub, or the base class of hubs, whose clients are called. */
  hub: TypeRef;
  /** In a `DynamicHub`, the event is named by the method that is called, and not by its first argument. */
  dynamic?: true;
  /** A send in a wrapper counts once for each call of the wrapper. */
  passed?: WrapperArguments;
}

const VERBS = "(?:Send|Invoke)(?:Core)?Async";

/** The names of the methods that send an event whose name they are given. */
export function findWrappers(program: Program): string[] {
  return findCalls(program, VERBS).flatMap((call) => {
    const wrapper = wrapperOf(call);
    return wrapper && hubOfReceiver(call.receiver, call.scope, 0) ? wrapper.name : [];
  });
}

export function findSends(program: Program): EventSend[] {
  const dynamic = findDynamicSends(program);
  const named = findCalls(program, VERBS).flatMap((call): EventSend[] => {
    if (dynamic.some(({ node }) => node === call.node)) return [];
    const hub = hubOfReceiver(call.receiver, call.scope, 0);
    if (hub?.kind === "parameter")
      warn(
        call,
        `This event is left out, because its hub is the type parameter ${hub.name}. Declare it in a Hub<TClient>.`,
      );
    if (!hub) return [];
    const calls = callsThrough(call);
    return calls.length > 0 ? calls.map((passed) => ({ ...call, hub, passed })) : [{ ...call, hub }];
  });
  return [...named, ...dynamic];
}

function findDynamicSends(program: Program): EventSend[] {
  if (!program.files.some(({ text }) => text.includes("DynamicHub"))) return [];
  return findCalls(program, "\\w+").flatMap((call): EventSend[] => {
    const target = call.receiver?.type === "invocation_expression" ? call.receiver.field("function") : call.receiver;
    if (!call.scope.type || !/^(this\.)?Clients$/.test(accessOn(target).receiver?.text ?? "")) return [];
    const hub = selfOf(call.scope.type);
    return selfAndBases(hub).some((base) => isExternal(base, /^DynamicHub$/)) ? [{ ...call, hub, dynamic: true }] : [];
  });
}

/** Follows `x.Clients.Group(…)` back to the hub, through variables too. */
function hubOfReceiver(node: Node | undefined, scope: Scope, depth: number): TypeRef | undefined {
  if (!node || depth > 16) return undefined;
  const behind = (inner: Node | undefined, where = scope) => hubOfReceiver(inner, where, depth + 1);
  if (node.type === "invocation_expression") {
    const callee = node.field("function");
    return behind(accessOn(callee).receiver ?? callee);
  }
  if (node.type === "conditional_expression") return behind(node.field("consequence"));
  if (/^(parenthesized_expression|postfix_unary_expression|arrow_expression_clause)$/.test(node.type))
    return behind(node.parts[0]);
  const { receiver, name } = accessOn(node);
  const own = !receiver || receiver.type === "this" || receiver.type === "base";
  if (!own) {
    if (identifier(name) !== "Clients") return behind(receiver);
    const owner = infer(receiver, scope);
    const context = selfAndBases(owner).find((type) => isExternal(type, /^I(Service)?HubContext$/));
    return context ? argsOf(context)[0] : owner.kind === "declared" ? owner : undefined;
  }
  if (name?.type !== "identifier") return undefined;
  const self = scope.type && selfOf(scope.type);
  const local = receiver ? undefined : findLocal(name);
  const definition = local ? { node: local, scope } : findInScope(name.text, scope)[0];
  if (!definition) return name.text === "Clients" ? self : undefined;
  const assigned = findAssigned(name.text, scope);
  const value =
    definition.node.initializer ?? definition.node.field("value") ?? definition.node.child("arrow_expression_clause");
  const proxy = isExternal(infer(node, scope), /^I(Single)?ClientProxy$|^IHub(Caller)?Clients$/);
  return (
    behind(value, definition.scope) ??
    (assigned?.text === node.text ? undefined : behind(assigned)) ??
    (proxy ? self : undefined)
  );
}

/** `declared` has the names, in lower case, of the events that an interface describes already. */
export function eventsOf(hub: TypeRef, sends: EventSend[], declared: Set<string>): Method[] {
  const owners = selfAndBases(hub);
  const byName = new Map<string, Method[]>();
  for (const send of sends) {
    const owner = owners.find(
      (type) => type.kind === "declared" && send.hub.kind === "declared" && type.declaration === send.hub.declaration,
    );
    const event = owner && toEvent(send, owner, declared);
    // Clients match names without regard to case.
    if (event) append(byName, event.name.toLowerCase(), event);
  }
  const warnings = sends[0]?.scope.file.program.warnings ?? [];
  return [...byName.values()].map((sent) =>
    sent.reduce((event, other) => {
      const [longer, shorter] = event.parameters.length < other.parameters.length ? [other, event] : [event, other];
      const parameters = longer.parameters.map((parameter, at) => {
        const second = shorter.parameters[at]?.type;
        const type = second ? merge(parameter.type, second) : UNKNOWN;
        if (!isKnown(type) && isKnown(parameter.type) && (!second || isKnown(second))) {
          const message = `Argument ${at + 1} of ${event.name} is not known in full, because it differs from that at line ${event.location.line} of ${basename(event.location.file)}. Send the same type in both places.`;
          warnings.push({ ...other.location, message });
        }
        return { ...parameter, type };
      });
      return Object.assign(event, { parameters, result: event.result ?? other.result });
    }),
  );
}

const isKnown = (type: TypeRef) => type === NULL || !/[?!]/.test(keyOf(type));

function toEvent(send: EventSend, owner: TypeRef, declared: Set<string>): Method | undefined {
  const { node, scope } = send;
  const [first, ...rest] = send.args;
  const passedAs = (arg: Node | undefined): ScopedNode | undefined => {
    const parameter = send.passed && parameterOf(arg);
    return parameter && send.passed?.get(parameter);
  };
  const caller = passedAs(first);
  const naming = caller ?? { node: first, scope };
  const name: Constant = send.dynamic ? { kind: "string", value: send.name } : evaluate(naming.node, naming.scope);
  const verb = send.dynamic ? "SendAsync" : send.name;
  if (name.kind !== "string") {
    warn(
      caller ?? send,
      `The event named by ${naming.node?.text} is left out. Name it with a literal, a constant or nameof.`,
    );
    return undefined;
  }
  if (declared.has(name.value.toLowerCase())) return undefined;
  let args = send.dynamic ? send.args : rest.filter((arg) => !isToken(arg, scope));
  // `InvokeAsync` has no overload without a token.
  if (verb === "InvokeAsync" && args.length === rest.length) args = args.slice(0, -1);
  if (verb.includes("Core")) {
    const [written] = args;
    const list = (written?.type === "identifier" && findLocal(written)?.initializer) || written;
    const items =
      list?.type === "collection_expression"
        ? list
        : list?.type.includes("array_creation")
          ? list.child("initializer_expression")
          : undefined;
    if (!items && !/Empty<|\[0\]$/.test(list?.text ?? ""))
      warn(send, `The arguments of ${name.value} cannot be seen. Write the array in the call.`);
    args =
      items?.parts.map((item) => (item.type === "collection_element" ? (item.parts[0]?.parts[0] ?? item) : item)) ?? [];
  }
  const taken = new Set<string>();
  const parameters = args.map((arg, at): Parameter => {
    let type = infer(arg, scope);
    // If the wrapper's parameter is `object` or generic, the caller's argument has the more exact type.
    const given = (type.kind === "parameter" || isExternal(type, /^Object$/)) && passedAs(arg);
    if (given) type = infer(given.node, given.scope);
    if (type !== NULL) type = withTypeArguments(owner, type);
    if (!isKnown(type)) {
      const site = given || { node: arg, scope };
      const shown = site.node.text.replace(/\s+/g, " ").slice(0, 60);
      warn(
        site,
        `The type of ${shown}, sent with ${name.value}, cannot be worked out in full. Put it in a variable with a written type.`,
      );
      if (keyOf(type).includes("!")) type = UNKNOWN;
    }
    const source = accessOn(arg).name;
    const word =
      source?.type === "identifier"
        ? identifier(source).replace(/^_*(.)/, (_, letter: string) => letter.toLowerCase())
        : "";
    const parameter = word && !taken.has(word) ? word : `arg${at + 1}`;
    taken.add(parameter);
    return { name: parameter, type, upload: false };
  });
  const result = verb.startsWith("Invoke") ? withTypeArguments(owner, resolveType(send.typeArgs[0], scope)) : undefined;
  return {
    name: name.value,
    wireName: name.value,
    parameters,
    result,
    stream: false,
    attributes: [],
    location: locate(caller?.node ?? node, naming.scope),
  };
}

function isToken(arg: Node, scope: Scope): boolean {
  if (arg.parent?.name === "cancellationToken" || arg.text === "default") return true;
  const type = infer(arg, scope);
  if (type.kind !== "unknown") return isExternal(type, /^CancellationToken$/);
  if (arg.text.endsWith(".Token"))
    return (
      /^CancellationTokenSource$/.test(nameOf(infer(accessOn(arg).receiver, scope))) || /cts|cancel/i.test(arg.text)
    );
  return /CancellationToken(\.None)?$|Aborted$|^(ct|stoppingToken)$|ApplicationStopping$/i.test(arg.text);
}
