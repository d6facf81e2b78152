import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";

/** Takes the requests that are its own, and says whether it did. */
export interface NodeHandler {
  handle(request: IncomingMessage, response: ServerResponse): boolean;
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean;
}

/** An HTTP server is wrapped once for all of its handlers, or the outer one would decline the inner one's upgrades. */
const wrapped = new WeakMap<Server, { handlers: NodeHandler[]; unwrap(): void }>();

/** Puts `handler` in front of an HTTP server, and returns the way to undo it. */
export function intercept(server: Server, handler: NodeHandler): () => void {
  const { handlers, unwrap } = wrapped.get(server) ?? wrap(server);
  handlers.push(handler);
  return () => {
    handlers.splice(handlers.indexOf(handler), 1);
    if (handlers.length === 0) unwrap();
  };
}

/**
 * Wraps `emit` instead of adding listeners, as other listeners must not see a hub's requests at all: a framework would
 * answer 404, a body parser would eat a POST, and another WebSocket server would refuse the upgrade.
 */
function wrap(server: Server): { handlers: NodeHandler[]; unwrap(): void } {
  const original = server.emit as (this: Server, event: string, ...args: unknown[]) => boolean;
  const handlers: NodeHandler[] = [];
  const emit = (event: string, ...args: unknown[]): boolean => {
    if (event === "request") {
      const [request, response] = args as Parameters<NodeHandler["handle"]>;
      if (handlers.some((handler) => handler.handle(request, response))) return true;
    } else if (event === "upgrade" && handlers.length > 0) {
      const [request, socket, head] = args as Parameters<NodeHandler["upgrade"]>;
      if (handlers.some((handler) => handler.upgrade(request, socket, head))) return true;
      const wanted = server.listeners("upgrade").some((listener) => listener !== claimUpgrades);
      // Node hands over every request that offers an upgrade once anyone listens for one, even an ordinary
      // request that offers HTTP/2, as Java's client does.
      if (!wanted || request.headers.upgrade === "h2c") return declineUpgrade(server, request, socket, head);
    }
    return original.call(server, event, ...args);
  };
  const unwrap = (): void => {
    wrapped.delete(server);
    server.off("upgrade", claimUpgrades);
    // If something else has wrapped it since, ours stays in the chain and passes everything on.
    if (server.emit === emit) server.emit = original as Server["emit"];
  };
  server.emit = emit as Server["emit"];
  server.on("upgrade", claimUpgrades);
  wrapped.set(server, { handlers, unwrap });
  return { handlers, unwrap };
}

/** Node emits `upgrade` only if it has a listener. */
function claimUpgrades(): void {}

/** Has the server read the request again as an ordinary one. */
function declineUpgrade(server: Server, request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
  const { method, url, httpVersion, rawHeaders } = request;
  let text = `${method} ${url} HTTP/${httpVersion}\r\n`;
  for (let at = 0; at < rawHeaders.length; at += 2) {
    if (rawHeaders[at]?.toLowerCase() !== "upgrade") text += `${rawHeaders[at]}: ${rawHeaders[at + 1]}\r\n`;
  }
  socket.unshift(Buffer.concat([Buffer.from(`${text}\r\n`, "latin1"), head]));
  return server.emit(socket instanceof TLSSocket ? "secureConnection" : "connection", socket);
}
