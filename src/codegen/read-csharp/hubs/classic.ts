// Hubs of classic ASP.NET SignalR, whose clients are `dynamic`: an event is any method that is called on a target.

import type { SerializerHints, TypeDeclaration, TypeRef } from "../model.js";
import { textArgument } from "../semantics/attributes.js";
import { evaluate } from "../semantics/constants.js";
import { infer } from "../semantics/infer.js";
import { accessOn, type Call, callAt, findAssigned, findInScope, findLocal } from "../semantics/lookup.js";
import { resolveType, selfAndBases } from "../semantics/resolve-type.js";
import { locate, type Program, type Scope, warn } from "../semantics/symbols.js";
import { isExternal, keyOf, selfOf } from "../semantics/type-refs.js";
import { identifier, type Node } from "../syntax/parser.js";
import type { EventSend } from "./sends.js";
import { findCalls } from "./startup.js";

const TARGET_PROPERTIES = /^(All|Caller|Others)$/;
const TARGET_METHODS = /^(AllExcept|Clients?|Groups?|OthersInGroups?|Users?)$/;
const CONTEXTS = /^IHub(Caller)?(Connection)?Context$/;
/** How many variables are followed at most, so that a cycle of them ends. */
const MAX_HOPS = 8;

export const isClassic = (type: TypeRef): boolean =>
  selfAndBases(type).some(
    (base) =>
      base.kind === "external" &&
      base.candidates.includes("Microsoft.AspNet.SignalR.Hub") &&
      !base.candidates.includes("Microsoft.AspNetCore.SignalR.Hub"),
  );

export const classicNameOf = ({ attributes, name }: TypeDeclaration): string =>
  textArgument(attributes, "HubName", "hubName") ?? name;

/** Json.NET with its defaults, unless the application registers a serializer of its own. */
export function classicSerializer(program: Program): SerializerHints {
  const own = findCalls(program, "Register").find(({ args }) =>
    /^typeof\(.*\bJsonSerializer\s*\)$/.test(args[0]?.text ?? ""),
  );
  return { newtonsoft: true, namingPolicy: "None", replacedAt: own && locate(own.node, own.scope) };
}

export function findClassicSends(program: Program, hubs: TypeRef[]): EventSend[] {
  return findCalls(program, "\\w+").flatMap((call): EventSend[] => {
    const clients = clientsOfTarget(call.receiver, 0);
    const hub = clients && hubOf(clients, call, hubs);
    if (!hub) return [];
    // `IClientProxy.Invoke` takes the event's name first, and awaits no answer.
    return [call.name === "Invoke" ? { ...call, name: "SendAsync", hub } : { ...call, hub, dynamic: true }];
  });
}

/** The `x` of a target such as `x.All` or `x.Group(…)`. */
function clientsOfTarget(target: Node | undefined, hops: number): Node | undefined {
  if (!target || hops > MAX_HOPS) return undefined;
  if (target.type === "identifier") return clientsOfTarget(findLocal(target)?.initializer, hops + 1);
  if (/^(parenthesized|cast|conditional)_expression$/.test(target.type))
    return clientsOfTarget(target.parts.at(-1), hops);
  const isCall = target.type === "invocation_expression";
  const { receiver, name } = accessOn(isCall ? target.field("function") : target);
  return (isCall ? TARGET_METHODS : TARGET_PROPERTIES).test(identifier(name)) ? receiver : undefined;
}

function hubOf(clients: Node, call: Call, hubs: TypeRef[]): TypeRef | undefined {
  const { scope } = call;
  const traced = trace(clients, scope, hubs, 0);
  if (traced) return traced;
  if (![clients, accessOn(clients).receiver].some((node) => isExternal(infer(node, scope), CONTEXTS))) return undefined;
  // An injected context does not name its hub, but the same class often calls GetHubContext too.
  const made = (scope.type?.parts ?? []).flatMap(({ node }) => contextsIn(node, scope, hubs));
  const candidates = made.length > 0 ? made : hubs;
  if (new Set(candidates.map(keyOf)).size === 1) return candidates[0];
  warn(
    call,
    `The event ${call.name} is left out, because its hub is not known. Call GetHubContext<THub>() in this class.`,
  );
  return undefined;
}

/** Follows an expression back to a hub or a `GetHubContext`, through variables, fields and properties. */
function trace(node: Node | undefined, scope: Scope, hubs: TypeRef[], hops: number): TypeRef | undefined {
  if (!node || hops > MAX_HOPS) return undefined;
  const [made] = contextsIn(node, scope, hubs);
  if (made) return made;
  const { receiver, name } = accessOn(node.type === "invocation_expression" ? node.field("function") : node);
  const word = identifier(name);
  if (receiver && receiver.type !== "this" && receiver.type !== "base") {
    const owner = infer(receiver, scope);
    if (word === "Clients" && isClassic(owner)) return owner;
    return /^(Clients|Value)$/.test(word) ? trace(receiver, scope, hubs, hops) : undefined;
  }
  const local = !receiver && name?.type === "identifier" ? findLocal(name) : undefined;
  if (local) return trace(local.initializer, scope, hubs, hops + 1);
  const [member] = findInScope(word, scope);
  const self = scope.type && selfOf(scope.type);
  if (!member) return word === "Clients" && self && isClassic(self) ? self : undefined;
  return contextsIn(member.node, member.scope, hubs)[0] ?? trace(findAssigned(word, scope), scope, hubs, hops + 1);
}

/** The hubs that calls of `GetHubContext` in a node name, by type or as text. */
function contextsIn(within: Node, scope: Scope, hubs: TypeRef[]): TypeRef[] {
  if (!within.text.includes("GetHubContext")) return [];
  const calls = new Set([within, ...within.descendants("invocation_expression")]);
  return [...calls].flatMap((node) => {
    const call = node.type === "invocation_expression" ? callAt({ node, scope }) : undefined;
    if (call?.name !== "GetHubContext") return [];
    if (call.args.length === 0) return hubs.filter((hub) => keyOf(hub) === keyOf(resolveType(call.typeArgs[0], scope)));
    const name = evaluate(call.args[0], scope);
    const wanted = name.kind === "string" ? name.value.toLowerCase() : undefined;
    return hubs.filter((hub) => hub.kind === "declared" && classicNameOf(hub.declaration).toLowerCase() === wanted);
  });
}
