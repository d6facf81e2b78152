import { type HubError, publicError } from "../../contract/errors.js";
import type { HubConnection } from "../connection/hub-connection.js";

/** What Hubwire's own client is told of a name that the path does not serve. */
export function noSuchMethod(connection: HubConnection, target: string): HubError {
  const fix = mixUp(connection, target) ?? `Check '${target}', and the hub's URL.`;
  return publicError("NO_SUCH_METHOD", `Method does not exist. ${fix}`);
}

/** Looks only among the hubs that let the connection in, so that it gives away no other. */
function mixUp({ route, auth }: HubConnection, target: string): string | undefined {
  for (const hub of auth.hubs) {
    const prefix = `${hub.contract.name}_`;
    const asModule = route.find(prefix + target);
    // A dynamic module would also match a name that is meant for another module.
    if (asModule?.hub === hub && !(asModule.member.anyName && target.includes("_")))
      return `This path serves modules, so '${target}' needs connectModules(url).use(contract).`;
    if (target.toLowerCase().startsWith(prefix.toLowerCase()) && route.find(target.slice(prefix.length)))
      return `This path serves a plain hub, so '${target}' needs connect(contract, url), not connectModules.`;
  }
  return undefined;
}
