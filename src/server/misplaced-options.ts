import { localError } from "../contract/errors.js";
import { checkOption } from "../contract/option-checks.js";
import { isPromise } from "../util/promise.js";

const onHub = (name: string): string => `It belongs on implement(contract, handlers, { ${name} })`;

/** Names for which `checkKeys` would suggest some unrelated option, and what to do in their place. */
const FIXES: Readonly<Record<string, string>> = {
  authorize: onHub("authorize"),
  authorizeMethods: onHub("authorizeMethods"),
  onConnected: onHub("onConnected"),
  onDisconnected: onHub("onDisconnected"),
  messagePackCase: onHub("messagePackCase"),
  httpStreams: onHub("httpStreams"),
  filters: `${onHub("filters")} or createServer`,
  logger: "It belongs on createServer",
  store: "It belongs on createServer",
  backplane: "It belongs on createServer",
  drainTimeoutMs: "It belongs on createServer",
  port: "It belongs on server.listen({ port })",
  host: "It belongs on server.listen({ host })",
  tls: "It belongs on server.listen({ tls })",
  onRequest: "It belongs on server.listen({ onRequest })",
  path: "Give it to server.map(path, hub)",
  server: "Give an HTTP server to server.attach(httpServer)",
  cors: 'List the pages that may connect, as in origins: ["https://app.example.com"]',
  user: "A user comes from authenticate, or in a test from hub.connect({ user })",
};

/** Refuses an option that belongs to another call. */
export function checkNotMisplaced(options: object, where: string): void {
  const name = Object.keys(options ?? {}).find((key) => Object.hasOwn(FIXES, key));
  if (name) throw localError("INVALID_OPTION", `${where} has no '${name}'. ${FIXES[name]}.`);
}

/** Refuses what the `createServer` of node:http, or the server of Socket.IO, would take. */
export function checkServerOptions(options: unknown): void {
  const isOptions = typeof options === "object" && options !== null && !("emit" in options);
  const fix = "Give a port to server.listen({ port }), or an HTTP server to server.attach(httpServer)";
  checkOption(isOptions, "What createServer is given", `its options. ${fix}`);
  checkOption(!isPromise(options), "What createServer is given", "its options, not a promise. Await them first");
}
