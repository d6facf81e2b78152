import { onTestFinished } from "vitest";
import { runBalancer } from "../../../support/balancer.js";

/** A sound proxy's lines. A test breaks one of them. */
const SOUND = {
  upgrade: "proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection;",
  buffering: "proxy_buffering off;",
  pass: "proxy_pass http://hubs;",
  location: "",
  upstream: "",
  listen: "",
  server: "",
};
export type Changes = Partial<typeof SOUND>;

/** Runs nginx in front of some hubs until the test ends, and gives the URL of `/hub` through it. */
export async function behindNginx(hubs: string[], changes: Changes = {}): Promise<string> {
  const { upgrade, buffering, pass, location, upstream, listen, server } = { ...SOUND, ...changes };
  const { url, close } = await runBalancer(
    "nginx",
    ({ port, spools }) => `events {}
    http {
      access_log off; ${spools}
      upstream hubs { ${upstream} ${hubs.map((url) => `server ${new URL(url).host};`).join(" ")} }
      server {
        listen 127.0.0.1:${port} ${listen}; ${server}
        location = /health { return 204; }
        location / {
          proxy_http_version 1.1; proxy_set_header Host $http_host;
          ${upgrade} ${buffering} ${location} ${pass}
        }
      }
    }`,
  );
  onTestFinished(close);
  return `${url}/hub`;
}
