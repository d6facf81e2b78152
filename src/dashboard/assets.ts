import { readFile } from "node:fs/promises";
import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { RouteHandler } from "../server/index.js";

/** The same place whether this file runs from src or from dist. */
const DIRECTORY = "../../dist/dashboard/public/";

export const FILES = [
  { path: "/", file: "index.html", type: "text/html; charset=utf-8" },
  { path: "/main.js", file: "main.js", type: "text/javascript; charset=utf-8" },
  { path: "/style.css", file: "style.css", type: "text/css; charset=utf-8" },
  { path: "/icon.svg", file: "icon.svg", type: "image/svg+xml" },
] as const;

export const HEADERS: OutgoingHttpHeaders = {
  "Content-Security-Policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join("; "),
  "Cross-Origin-Resource-Policy": "same-origin",
  "Referrer-Policy": "no-referrer",
  "X-Content-Type-Options": "nosniff",
  "Cache-Control": "no-cache",
};

/** Reads one file of the built page when it is first asked for, and serves it from memory. */
export function serveFile({ path, file, type }: (typeof FILES)[number]): RouteHandler {
  let body: Uint8Array | undefined;
  return onlyGet(async ({ raw }, response) => {
    const [, asked = "", search = ""] = /^([^?]*)(.*)/.exec(raw.url ?? "") ?? [];
    if (path === "/" && !asked.endsWith("/")) {
      // The page's links are relative, and so is this one, since a proxy may have taken off a prefix.
      response.writeHead(302, { ...HEADERS, Location: `./${asked.split("/").at(-1)}/${search}` }).end();
      return;
    }
    body ??= await readBuilt(file);
    response.writeHead(200, { ...HEADERS, "Content-Type": type, "Content-Length": body.length }).end(body);
  });
}

async function readBuilt(file: string): Promise<Uint8Array> {
  try {
    return await readFile(new URL(DIRECTORY + file, import.meta.url));
  } catch (cause) {
    const fix = "If the server is bundled, keep hubwire out of the bundle, as with --packages=external.";
    throw new Error(`The dashboard's ${file} cannot be read from the package's folder. ${fix}`, { cause });
  }
}

export function onlyGet(handler: RouteHandler): RouteHandler {
  return (request, response) =>
    request.raw.method === "GET" || request.raw.method === "HEAD"
      ? handler(request, response)
      : sendText(response.setHeader("Allow", "GET, HEAD"), 405, "Use GET or HEAD.");
}

function sendText(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { ...HEADERS, "Content-Type": "text/plain; charset=utf-8" }).end(`${text}\n`);
}
