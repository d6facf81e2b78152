import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { membersOf } from "../../contract/contract.js";
import type { Catalog } from "./catalog.js";
import { proxyScript } from "./proxy-script.js";

/** Serves the proxy script, and writes it again when more hubs have been mapped. */
export function scriptServer(
  catalog: Catalog,
  path: string,
): (request: IncomingMessage, response: ServerResponse) => void {
  let made: { readonly hubs: number; readonly body: Buffer; readonly tag: string } | undefined;
  return (request, response) => {
    if (made?.hubs !== catalog.all.length) {
      const hubs = catalog.all.map(({ contract }) => ({
        name: contract.name,
        methods: membersOf(contract, "server").filter((member) => !member.anyName),
      }));
      const body = Buffer.from(proxyScript(hubs, path));
      made = { hubs: hubs.length, body, tag: `"${createHash("sha256").update(body).digest("base64url")}"` };
    }
    const { body, tag } = made;
    const headers = { ETag: tag, "Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff" };
    // A proxy that compresses makes the tag a weak one, which still has ours in it.
    if (request.headers["if-none-match"]?.includes(tag)) return void response.writeHead(304, headers).end();
    const content = { "Content-Type": "application/javascript; charset=UTF-8", "Content-Length": body.length };
    response.writeHead(200, { ...headers, ...content }).end(body);
  };
}
