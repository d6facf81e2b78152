import type { Hub, TypeDeclaration, TypeRef } from "../model.js";
import { hasAttribute, textArgument } from "../semantics/attributes.js";
import { selfAndBases } from "../semantics/resolve-type.js";
import type { ScopedNode } from "../semantics/symbols.js";
import { type Program, symbolOf, warn } from "../semantics/symbols.js";
import { argsOf, isExternal, keyOf, nameOf, selfOf } from "../semantics/type-refs.js";
import { classicNameOf, findClassicSends, isClassic } from "./classic.js";
import { findInterfaceHubs, hubNamed } from "./interface-hubs.js";
import { methodsOf } from "./methods.js";
import { eventsOf, findSends } from "./sends.js";
import { findMappings, findServices } from "./startup.js";

/** `Hub` itself, or a package's subclass of it, such as `AbpHub` or `ServerlessHub`. */
const rootOf = (type: TypeRef) => selfAndBases(type).find((base) => isExternal(base, /^(?!I[A-Z])\w*Hub(Base)?$/));
const derives = (type: TypeRef, base: TypeRef) => selfAndBases(type).some((one) => keyOf(one) === keyOf(base));

/** `hubTypes` has the classes and interfaces of the hubs themselves, which are not written as data types. */
export function findHubs(program: Program, onlyClassic = false): { hubs: Hub[]; hubTypes: Set<TypeDeclaration> } {
  const symbols = [...program.types.values()].flat();
  const services = findServices(program);
  const interfaceHubs = findInterfaceHubs(symbols);
  const hubTypes = new Set<TypeDeclaration>();
  const addHubTypes = (type: TypeRef | undefined) => {
    for (const one of type ? selfAndBases(type) : []) if (one.kind === "declared") hubTypes.add(one.declaration);
  };
  for (const { servers, client } of interfaceHubs) for (const type of [...servers, client]) addHubTypes(type);

  const classes = symbols
    .filter(({ kind }) => kind === "class")
    .map(selfOf)
    .filter((type) => {
      const root = rootOf(type);
      return (
        root?.kind === "external" &&
        (/^(Dynamic)?Hub$/.test(root.name) || root.candidates.some((name) => name.includes("SignalR")))
      );
    });
  const found = new Map<string, TypeRef>();
  for (const type of classes) {
    addHubTypes(type);
    // A class that others derive from is a hub of its own only if it is mapped, and classic SignalR maps them all.
    const isBase = !isClassic(type) && classes.some((other) => other !== type && derives(other, type));
    if (type.kind === "declared" && !type.declaration.abstract && !type.args.length && !isBase)
      found.set(keyOf(type), type);
  }
  // The `using` that a MapHub relies on may be a global one, in a file that was not read.
  const mappings = findMappings(program).map((mapping) => {
    const [only, other] = classes.filter((type) => nameOf(type) === nameOf(mapping.hub));
    const isLost = mapping.hub.kind === "external" && mapping.hub.args.length === 0;
    return isLost && only && !other ? { ...mapping, hub: only } : mapping;
  });
  for (const { hub, call } of mappings) {
    if (hub.kind === "declared") found.set(keyOf(hub), hub);
    else if (hub.kind === "external")
      warn(call, `The hub ${hub.name} is left out, because its source was not read. Add the project that declares it.`);
  }

  // The two kinds serialize the same types differently, so one output holds one kind.
  const classics = [...found.values()].filter(isClassic);
  const classic = onlyClassic || (classics.length > 0 && classics.length === found.size);
  const sends = classic ? findClassicSends(program, classics) : findSends(program);
  const hubs: Hub[] = [];
  const implemented = new Set<unknown>();
  for (const [key, type] of found) {
    if (type.kind !== "declared") continue;
    const { declaration } = type;
    const { name, attributes } = declaration;
    const warnOfHub = (message: string) => warn(symbolOf(declaration).parts[0] as ScopedNode, message);
    const root = rootOf(type);
    if (isClassic(type) !== classic) {
      const fix = "Write it to another folder with --classic, and narrow --from here.";
      if (!classic) warnOfHub(`${name} is left out, because it is a classic hub among others. ${fix}`);
      continue;
    }
    if (classic && hasAttribute(declaration, "HubName") && !textArgument(attributes, "HubName", "hubName"))
      warnOfHub(`The [HubName] of ${name} cannot be worked out. Add the source that declares its constant.`);
    const fix = "Add the project that declares it.";
    if (!/^(Dynamic)?Hub$/.test(nameOf(root)))
      warnOfHub(`The base class of ${name} has no source, so the methods that it adds are left out. ${fix}`);
    const [client] = argsOf(root);
    if (client && client.kind !== "declared")
      warnOfHub(`The events of ${name} are left out, because ${nameOf(client)} has no source. ${fix}`);
    addHubTypes(type);
    addHubTypes(client);
    const contracts = interfaceHubs.filter(
      (one) =>
        one.servers.some((server) => derives(type, server)) || (client && one.client && derives(client, one.client)),
    );
    for (const contract of contracts) implemented.add(contract);
    const mapped = mappings.filter(({ hub }) => keyOf(hub) === key);
    let routes = mapped.flatMap(({ route }) => route ?? []);
    if (routes.length === 0) routes = contracts.flatMap(({ hub }) => hub.routes);
    if (routes.length === 0 && mapped[0])
      warn(mapped[0].call, `The route of ${name} is left out. Write it as a literal or a constant.`);
    const declared = client ? methodsOf(client) : contracts.flatMap(({ hub }) => hub.events);
    // Even a typed hub can send an event by its name, through `IHubContext<THub>`.
    const sent = eventsOf(type, sends, new Set(declared.map(({ wireName }) => wireName.toLowerCase())));
    const hub = hubNamed(declaration, [...type.args, type].map(nameOf).join(""));
    hubs.push({
      ...hub,
      routes: [...new Set(routes)],
      classicName: classic ? classicNameOf(declaration) : undefined,
      methods: classic ? methodsOf(type, undefined, true) : methodsOf(type, services),
      events: [...declared, ...sent],
    });
  }
  if (!classic) hubs.push(...interfaceHubs.filter((one) => !implemented.has(one)).map(({ hub }) => hub));
  return { hubs: hubs.sort((a, b) => (`${a.name} ${a.namespace}` < `${b.name} ${b.namespace}` ? -1 : 1)), hubTypes };
}
