import { createHash } from "node:crypto";
import { membersOf } from "../../contract/contract.js";
import type { HttpRequest, HttpResponse } from "../../transport/http.js";
import { proxyScript } from "./proxy-script.js";
import type { ServedHubs } from "./served-hubs.js";

/** Serves the proxy script, and writes it again when more hubs have been mapped. */
export function scriptServer(served: ServedHubs, path: string): (request: HttpRequest, response: HttpResponse) => void {
  let made: { readonly hubs: number; readonly body: Buffer; readonly tag: string } | undefined;
  return (request, response) => {
    if (made?.hubs !== served.all.length) {
      const hubs = served.all.map(({ hub: { contract } }) => ({
        name: contract.name,
        methods: membersOf(contract, "server").filter((member) => !member.anyName),
      }));
      const body = Buffer.from(proxyScript(hubs, path));
      made = { hubs: hubs.length, body, tag: `"${createHash("sha256").update(body).digest("base64url")}"` };
    }
    const { body, tag } = made;
    const headers = { ETag: tag, "Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff" };
    // A compressing proxy turns the ETag into a weak one, W/"…", so look for ours inside it.
    if (request.headers["if-none-match"]?.includes(tag)) return response.send(304, headers);
    const content = { "Content-Type": "application/javascript; charset=UTF-8", "Content-Length": body.length };
    response.send(200, { ...headers, ...content }, body);
  };
}
