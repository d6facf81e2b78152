import { proxyKey } from "../../fronts/classic/proxy-script.js";
import type { Described, Hub, Method } from "../read-csharp/model.js";
import type { WriterContext } from "../write-typescript/context.js";
import { methodDoc, writeSlot } from "../write-typescript/hubs.js";
import { docComment } from "../write-typescript/syntax.js";
import { type DeclaredHub, keyProblem, type MethodSignature } from "./declarations.js";

/** ASP.NET's proxy script keeps the case of a name that an attribute states. */
const keyOf = ({ attributes }: Described, attribute: string, name: string) =>
  attributes.some((each) => each.name === attribute) ? name : proxyKey(name);

/** A classic C# hub as the script of its own server presents it. */
export function declareHub(hub: Hub, context: WriterContext): DeclaredHub {
  const signatureOf = (method: Method): MethodSignature => {
    const result = method.stream ? method.finalResult : method.result;
    return {
      key: keyOf(method, "HubMethodName", method.wireName),
      doc: methodDoc(method),
      // None is optional: the server picks a method by the number of arguments, and applies no default.
      parameters: method.parameters.map(({ name, type, default: fallback }) => ({
        name,
        type: writeSlot(type, method, context, fallback?.kind === "null").type,
      })),
      result: result && writeSlot(result, method, context).type,
      progress: method.stream && method.result ? writeSlot(method.result, method, context).type : undefined,
    };
  };
  const name = hub.classicName ?? hub.name;
  const declared = {
    name,
    key: keyOf(hub, "HubName", name),
    doc: docComment(hub),
    server: hub.methods.map(signatureOf),
    client: hub.events.map(signatureOf),
  };
  const problem = keyProblem(declared);
  if (problem) context.warn(hub.location, problem);
  return declared;
}
