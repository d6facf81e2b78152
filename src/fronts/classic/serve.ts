import { checkOption } from "../../contract/option-checks.js";
import type { HubServer } from "../../server/server.js";
import { ClassicAdapter } from "./adapter.js";
import { type ClassicOptions, checkPath, classicSettings } from "./options.js";

/**
 * Also serves a server's hubs to clients of classic ASP.NET SignalR 2.x, at `/signalr`, under their contracts' names.
 *
 * @example
 * serveClassic(server.map("/chat", chatHub));
 */
export function serveClassic(server: HubServer, options: ClassicOptions = {}): void {
  checkOption(typeof server?.addAdapter === "function", "What serveClassic is given", "a server from createServer");
  const path = checkPath(options.path ?? "/signalr", "path");
  server.addAdapter(path, (context) => new ClassicAdapter(context, classicSettings(context.settings, options)));
}
