// The types of `$.connection`, whether its hubs come from contracts or from C#.
import { isLibraryMember } from "../../fronts/classic/proxy-script.js";
import { distinctNames, pascal } from "../read-contracts/names.js";
import { indent, labelOf, literal, propertyKey } from "../write-typescript/syntax.js";

/** Types are source text, and `doc` is a whole comment. Overloads share a key. */
export interface MethodSignature {
  key: string;
  doc?: string;
  parameters: { name: string; type: string; optional?: boolean }[];
  result?: string | undefined;
  progress?: string | undefined;
}

export interface DeclaredHub {
  name: string;
  key: string;
  doc?: string;
  server: MethodSignature[];
  client: MethodSignature[];
}

/** What to tell the user of a hub that is not declared on `$.connection`. */
export function keyProblem({ name, key }: Pick<DeclaredHub, "name" | "key">): string | undefined {
  if (!isLibraryMember(key)) return undefined;
  return `$.connection.${key} belongs to the jQuery client, so ${name} is not there. Rename the hub, or use $.connection.hub.proxies[${literal(name.toLowerCase())}].`;
}

/** `types` are declarations that the hubs refer to, and `typeNames` their names. */
export function connectionDeclarations(hubs: DeclaredHub[], types: string[], typeNames: string[]): string {
  const claim = distinctNames(typeNames);
  const global = (name: string) => (typeNames.includes(name) ? `globalThis.${name}` : name);
  const failure = claim("CallError");
  const members: string[] = [];
  const proxies = hubs.flatMap((hub) => {
    const [proxy, server, client] = ["Proxy", "Server", "Client"].map((role) => claim(pascal(hub.name, "Hub") + role));
    if (!keyProblem(hub)) members.push(`${hub.doc ?? ""}${propertyKey(hub.key)}: ${proxy};`);
    const methods = hub.server.map((method) => {
      // The server leaves a null result out of its answer.
      const result = method.result?.replace(/ \| null$/, " | undefined") ?? "void";
      const promise = `${global("JQuery")}.Promise<${result}, ${failure}, ${method.progress ?? "never"}>`;
      // Written plainly, `new(…)` would declare a constructor.
      const key = method.key === "new" ? literal("new") : propertyKey(method.key);
      return `${method.doc ?? ""}${key}(${parametersOf(method).join(", ")}): ${promise};`;
    });
    const callbacks = hub.client.map(
      (event) =>
        `${event.doc ?? ""}${propertyKey(event.key)}?: (${[`this: ${proxy}`, ...parametersOf(event)].join(", ")}) => void;`,
    );
    return [
      block(`export interface ${server}`, methods),
      block(`export interface ${client}`, callbacks),
      block(`export interface ${proxy} extends ${global("SignalR")}.Hub.Proxy`, [
        `server: ${server};`,
        `/** Set these before the connection starts. */\nclient: ${client};`,
      ]),
    ];
  });
  const blocks = [
    '/// <reference types="signalr" />',
    ...types,
    block(`export interface ${failure} extends ${global("Error")}`, [
      '/** "HubException" if the hub meant the caller to see this error. */\nsource?: string;',
      "data?: unknown;",
    ]),
    ...proxies,
    block("declare global", [block("interface SignalR", members)]),
  ];
  return `${blocks.join("\n\n")}\n`;
}

const block = (head: string, lines: string[]) =>
  lines.length > 0 ? `${head} {\n${indent(lines.join("\n"))}\n}` : `${head} {}`;

function parametersOf({ parameters }: MethodSignature): string[] {
  const claim = distinctNames();
  return parameters.map(({ name, type, optional }) => {
    const word = name.replace(/[^\p{ID_Continue}$]/gu, "_").replace(/^(?![\p{ID_Start}_$])/u, "_");
    return `${claim(labelOf(word))}${optional ? "?" : ""}: ${type}`;
  });
}
