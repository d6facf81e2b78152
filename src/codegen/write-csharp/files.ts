import type { ContractModel } from "../read-contracts/model.js";
import { distinctNames, pascal } from "../read-contracts/names.js";
import { declareClient } from "./client.js";
import { declareTypes } from "./declarations.js";
import { MESSAGEPACK } from "./support-messagepack.js";
import { SUBSCRIPTIONS } from "./support-subscriptions.js";
import { WIRE } from "./support-wire.js";
import { sourceFile } from "./syntax.js";
import { CSharpTypes } from "./types.js";

export interface CSharpOptions {
  namespace: string;
  messagepack?: boolean | undefined;
}

const COMMON = ["System", "System.Collections.Generic", "System.Text.Json"];
const JSON_ATTRIBUTES = "System.Text.Json.Serialization";
const CALLS = ["System.Threading", "System.Threading.Tasks", "Microsoft.AspNetCore.SignalR.Client"];
const SERVICES = "Microsoft.Extensions.DependencyInjection";

/**
 * The C# for a model, by file name. The file names are fixed, so that renaming a hub leaves no stale file that would
 * break the build.
 */
export function csharpFiles(
  { hubs, definitions, conversions }: ContractModel,
  { namespace, messagepack = false }: CSharpOptions,
) {
  const claim = distinctNames();
  const names = hubs.map((hub) => claim(`${pascal(hub.name, "Hub")}Client`));
  for (const name of names) for (const other of [`I${name}`, `${name}Extensions`]) claim(other);
  const types = new CSharpTypes(definitions, claim);
  const clients = hubs.flatMap((hub, index) => declareClient(hub, names[index] as string, types, messagepack));
  const file = (usings: string[], declarations: string[]) =>
    sourceFile(namespace, [...COMMON, ...usings], declarations);
  const support = [JSON_ATTRIBUTES, "System.Runtime.CompilerServices", ...CALLS, "Microsoft.AspNetCore.SignalR"];
  const files = {
    "Clients.g.cs": file([...CALLS, "Microsoft.AspNetCore.Http.Connections.Client", SERVICES], clients),
    "Types.g.cs": file([JSON_ATTRIBUTES], declareTypes(types, namespace)),
    "Wire.g.cs": messagepack
      ? file([...support, SERVICES, "System.Buffers", "MessagePack"], [WIRE, SUBSCRIPTIONS, MESSAGEPACK])
      : file(support, [WIRE, SUBSCRIPTIONS]),
  };
  const unreadable = (messagepack ? conversions : []).map(
    ([place, shapes]) =>
      `${place}: the client reads MessagePack as if it were JSON, so it cannot read the shape ${shapes.join(" or ")}. Generate it without --messagepack, or remove the shape.`,
  );
  return { files, warnings: [...types.warnings, ...unreadable] };
}
