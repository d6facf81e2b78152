import type { Method, Parameter, TypeRef } from "../model.js";
import { attributesOf, describeNode, docTag, hasAttribute, summaryOf, textArgument } from "../semantics/attributes.js";
import { defaultOf } from "../semantics/constants.js";
import type { FoundMember } from "../semantics/lookup.js";
import { resolveType, selfAndBases } from "../semantics/resolve-type.js";
import { append, membersOf, parametersOf, symbolOf, typeParametersOf, warn } from "../semantics/symbols.js";
import { argsOf, isExternal, keyOf, nameOf, UNKNOWN, withoutTask, withTypeArguments } from "../semantics/type-refs.js";

const LIFECYCLE = /^(OnConnectedAsync|OnDisconnectedAsync|Dispose|ToString|Equals|GetHashCode)$/;
const CLASSIC_LIFECYCLE = /^On(Connected|Disconnected|Reconnected)$/;
const FRAMEWORK_SERVICES = /^(TimeProvider|HttpClient|(User|SignIn|Role)Manager|\w*DbContext)$/;
const DATA_INTERFACES = /(Enumerable|Collection|List|Dictionary|Set|Queue|Stack|Grouping|Lookup)$/;

const streamItem = (type: TypeRef | undefined) =>
  type && argsOf(selfAndBases(type).find((base) => isExternal(base, /^(IAsyncEnumerable|ChannelReader)$/)))[0];

const parameterType = ({ scope, owner }: FoundMember, node: FoundMember["node"]) =>
  withTypeArguments(owner, resolveType(node.field("type"), scope));

/**
 * What can be called on a class or an interface. `services` is absent if parameters are injected only with
 * `[FromServices]`.
 */
export function methodsOf(type: TypeRef, services?: Set<string>, classic = false): Method[] {
  const isInterface = (one: TypeRef) => one.kind === "declared" && one.declaration.kind === "interface";
  // Each method is followed by those that it overrides or implements, whose doc comments it inherits.
  const chains = new Map<string, FoundMember[]>();
  const owners = selfAndBases(type).sort((a, b) => Number(isInterface(a)) - Number(isInterface(b)));
  for (const owner of owners) {
    if (owner.kind !== "declared") continue;
    for (const site of membersOf(symbolOf(owner.declaration))) {
      const { node } = site;
      if (node.type !== "method_declaration" || node.has("static")) continue;
      if (isInterface(owner) ? node.has("private") || node.has("protected") : !node.has("public")) continue;
      const found = { ...site, owner };
      const signature = `${node.name}(${parametersOf(node).map((parameter) => keyOf(parameterType(found, parameter)))})`;
      if (isInterface(type) || !isInterface(owner) || chains.has(signature)) append(chains, signature, found);
    }
  }
  const methods = new Map<string, Method>();
  for (const chain of chains.values() as Iterable<[FoundMember, ...FoundMember[]]>) {
    const [{ node }] = chain;
    if (!isInterface(type) && LIFECYCLE.test(node.name) && (node.has("override") || parametersOf(node).length === 0))
      continue;
    if (classic && CLASSIC_LIFECYCLE.test(node.name)) continue;
    const inherited = chain.filter(({ owner }, at) => at === 0 || (node.has("override") && !isInterface(owner)));
    const read = toMethod(chain, inherited, services);
    const method = classic ? withProgress(read) : read;
    // Classic SignalR tells overloads apart by the number of arguments.
    const id = method.wireName.toLowerCase() + (classic ? `/${method.parameters.length}` : "");
    if (typeParametersOf(node).length)
      warn(chain[0], `${node.name} is left out, because SignalR cannot call a generic method.`);
    else if (methods.has(id)) {
      warn(
        chain[0],
        `This overload of ${method.wireName} is left out, because a message cannot tell it from another. Give it another name.`,
      );
    } else methods.set(id, method);
  }
  return [...methods.values()];
}

function withProgress(method: Method): Method {
  const last = method.parameters.at(-1)?.type;
  if (!isExternal(last, /^IProgress$/)) return method;
  const parameters = method.parameters.slice(0, -1);
  return { ...method, parameters, stream: true, result: argsOf(last)[0], finalResult: method.result };
}

function toMethod(
  chain: [FoundMember, ...FoundMember[]],
  inherited: FoundMember[],
  services: Set<string> | undefined,
): Method {
  const [found] = chain;
  const { node, scope, owner } = found;
  const described = describeNode(
    chain,
    inherited.flatMap((site) => attributesOf(site)),
  );
  const tag = (name: "param" | "returns", parameter?: string) =>
    chain.map((site) => docTag(site, name, parameter)).find(Boolean);
  const parameters = parametersOf(node).flatMap((parameter): Parameter[] => {
    const site = { node: parameter, scope };
    const type = parameterType(found, parameter);
    if (
      isExternal(type, /^CancellationToken$/) ||
      attributesOf(site).some(({ name }) => /^From(Keyed)?Services$/.test(name))
    )
      return [];
    const item = streamItem(type);
    if (!item && services && isService(type, services)) return [];
    const fallback = defaultOf(site, type);
    const doc = tag("param", parameter.name) ?? (parameter.type === "parameter" ? summaryOf(site) : undefined);
    return [{ name: parameter.name, type: item ?? type, upload: !!item, default: fallback, doc }];
  });
  const result = withoutTask(withTypeArguments(owner, resolveType(node.field("returns"), scope)));
  const item = streamItem(result);
  const renamed = textArgument(described.attributes, "HubMethodName", "name");
  if (renamed === undefined && hasAttribute(described, "HubMethodName")) {
    warn(found, `The [HubMethodName] of ${node.name} cannot be worked out. Add the source that declares its constant.`);
  }
  return {
    ...described,
    wireName: renamed ?? node.name,
    parameters,
    result: item ?? result,
    stream: !!item,
    returnsDoc: tag("returns"),
  };
}

/** Some registrations are not in the source, so a type that no serializer could create also counts as a service. */
function isService(type: TypeRef, services: Set<string>): boolean {
  const [item] = argsOf(type);
  if (type.kind === "external" && type.name === "IEnumerable" && item) return isService(item, services);
  if (type.kind !== "declared" && type.kind !== "external") return false;
  if (services.has(keyOf(type)) || services.has(keyOf({ ...type, args: type.args.map(() => UNKNOWN) }))) return true;
  if (type.kind === "external")
    return FRAMEWORK_SERVICES.test(type.name) || (/^I[A-Z][a-z]/.test(type.name) && !DATA_INTERFACES.test(type.name));
  if (type.declaration.kind !== "interface")
    return selfAndBases(type).some((base) => base.kind === "external" && FRAMEWORK_SERVICES.test(nameOf(base)));
  return type.declaration.attributes.length === 0 && type.declaration.members.length === 0 && methodsIn(type);
}

function methodsIn(type: TypeRef): boolean {
  return selfAndBases(type).some(
    (base) =>
      base.kind === "declared" &&
      membersOf(symbolOf(base.declaration)).some(({ node }) => node.type === "method_declaration"),
  );
}
