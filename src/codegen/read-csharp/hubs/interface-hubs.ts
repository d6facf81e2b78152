// Hubs that are described by interfaces alone, in the styles of TypedSignalR and SignalRGen.

import type { Hub, TypeDeclaration, TypeRef } from "../model.js";
import { hasAttribute, textArgument } from "../semantics/attributes.js";
import { selfAndBases } from "../semantics/resolve-type.js";
import { argsOf, nameOf, nonNullable } from "../semantics/type-refs.js";
import { methodsOf } from "./methods.js";
import { toRoute } from "./startup.js";

export interface InterfaceHub {
  hub: Hub;
  /** The interfaces that a class of this hub would implement. */
  servers: TypeRef[];
  client: TypeRef | undefined;
}

const refer = (declaration: TypeDeclaration) => nonNullable({ kind: "declared", declaration, args: [] });
const withoutI = (name: string) => name.replace(/^I(?=[A-Z])/, "");
const stem = ({ name }: TypeDeclaration) =>
  withoutI(name).replace(/(Hub|Receiver|Client|Server|Contract|Events|Callbacks?)+$/, "");

export function hubNamed({ doc, obsolete, attributes, location, namespace }: TypeDeclaration, name: string): Hub {
  return { name, doc, obsolete, attributes, location, namespace, routes: [], methods: [], events: [] };
}

export function findInterfaceHubs(declarations: TypeDeclaration[]): InterfaceHub[] {
  const interfaces = declarations.filter(({ kind }) => kind === "interface");
  const servers = interfaces.filter((one) => hasAttribute(one, "Hub"));
  const receivers = interfaces.filter((one) => hasAttribute(one, "Receiver"));
  // A [Receiver] is matched to its [Hub] only by their names and locations, since nothing else links them.
  const pairs = servers.map((server) => {
    const only = (near: (one: TypeDeclaration) => boolean) =>
      servers.filter(near).length === 1 && receivers.filter(near).length === 1 ? receivers.find(near) : undefined;
    const named = receivers.filter((one) => stem(one) === stem(server));
    const receiver =
      named.find(({ namespace }) => namespace === server.namespace) ??
      named[0] ??
      only(({ location }) => location.file === server.location.file) ??
      only(({ namespace }) => namespace === server.namespace) ??
      only(() => true);
    return { server, receiver };
  });
  const alone = receivers.filter((one) => !pairs.some(({ receiver }) => receiver === one));
  return [
    ...pairs.map(({ server, receiver }) => typed(server, [refer(server)], receiver && refer(receiver))),
    ...alone.map((receiver) => typed(receiver, [], refer(receiver))),
    ...interfaces.filter((one) => hasAttribute(one, "HubClient")).map(generated),
  ];
}

function typed(declaration: TypeDeclaration, servers: TypeRef[], client: TypeRef | undefined): InterfaceHub {
  const methods = servers.flatMap((server) => methodsOf(server));
  return {
    hub: { ...hubNamed(declaration, withoutI(declaration.name)), methods, events: client ? methodsOf(client) : [] },
    servers,
    client,
  };
}

function generated(declaration: TypeDeclaration): InterfaceHub {
  const self = refer(declaration);
  const [client, server] = argsOf(
    selfAndBases(self).find((base) => /^I(Bidirectional|ServerToClient)Hub$/.test(nameOf(base))),
  );
  const interfaceHubs = typed(declaration, server ? [server] : [], client ?? self);
  const { hub } = interfaceHubs;
  if (!client) {
    hub.methods = hub.events.filter((method) => hasAttribute(method, "ClientToServerMethod"));
    hub.events = hub.events.filter((method) => !hasAttribute(method, "ClientToServerMethod"));
  }
  const uri = textArgument(declaration.attributes, "HubClient", "HubUri");
  const name = declaration.attributes.find((attribute) => attribute.name === "HubClient")?.named.HubName;
  if (uri !== undefined) hub.routes = [toRoute(uri)];
  if (name?.kind === "string") hub.name = name.value;
  return { ...interfaceHubs, servers: [...interfaceHubs.servers, self] };
}
