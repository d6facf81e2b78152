import { type BalancerName, runBalancer } from "../../support/balancer.js";
import { sample } from "./page.js";

/** Runs the guide's configuration on loopback, in front of three ports. The caller closes it. */
export function startBalancer(name: BalancerName, [a, b, c]: number[]) {
  const servers = Object.fromEntries([a, b, c].map((to, n) => [`10.0.0.${n + 1}:5000`, `127.0.0.1:${to}`]));
  return runBalancer(name, ({ port, folder, spools }) => {
    const local: Record<string, string> =
      name === "nginx"
        ? { "listen 80": `listen 127.0.0.1:${port}`, "/var/log/nginx": folder, "http {": `http { ${spools}` }
        : { "bind :80": `bind 127.0.0.1:${port}` };
    return sample(name, "", { ...servers, ...local });
  });
}
