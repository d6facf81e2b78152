import type { Hub, Method, TypeRef } from "../read-csharp/model.js";
import { camelCase } from "./casing.js";
import { ANY, type WriterContext } from "./context.js";
import { writeDefault } from "./defaults.js";
import { commentText, docComment, labelOf, list, literal, propertyKey } from "./syntax.js";
import { mayBeNull, writeType } from "./types.js";

/** The source text of a hub's contract. */
export function writeHub(hub: Hub, name: string, context: WriterContext): string {
  if (hub.methods.length + hub.events.length === 0) {
    context.note(
      hub.location,
      `${hub.name} has no methods, and no events were found. If other code sends them, add it with --from.`,
    );
  }
  const sides = [
    list("server: {", writeSide(withoutOverloads(hub.methods, context), "server", context), "}", 0),
    list("client: {", writeSide(hub.events, "client", context), "}", 0),
  ];
  const routes = hub.routes.length > 0 ? [commentText(`Served at ${hub.routes.join(" and ")}.`)] : [];
  return `${docComment(hub, routes)}export const ${name} = hw.contract(${literal(hub.classicName ?? hub.name)}, ${list("{", sides, "}", 0)});`;
}

/** A contract has one member for each name, and a call of it always has every argument. */
function withoutOverloads(methods: readonly Method[], context: WriterContext): Method[] {
  return methods.filter(({ wireName, parameters, location }) => {
    const hasLongerOverload = methods.some(
      (other) => other.wireName.toLowerCase() === wireName.toLowerCase() && other.parameters.length > parameters.length,
    );
    if (hasLongerOverload) {
      const cause = `This overload of ${wireName} is left out of the contract, which has the one with most parameters.`;
      context.warn(location, `${cause} Give it another name with [HubMethodName].`);
    }
    return !hasLongerOverload;
  });
}

type Side = "server" | "client";

function writeSide(methods: readonly Method[], side: Side, context: WriterContext): string[] {
  const wireNames = new Set<string>();
  // A member called `then` would make the hub look like a promise.
  const keys = new Set(["then"]);
  return methods.flatMap((method) => {
    if (wireNames.has(method.wireName.toLowerCase())) {
      context.warn(
        method.location,
        `Another member is called ${method.wireName} too, so this one is left out. Rename one.`,
      );
      return [];
    }
    wireNames.add(method.wireName.toLowerCase());
    const isOverloaded = methods.some((other) => other !== method && other.name === method.name);
    let key = camelCase(isOverloaded ? method.wireName : method.name);
    while (keys.has(key.toLowerCase())) key += "_";
    keys.add(key.toLowerCase());
    if (method.finalResult) {
      const fix = "Report it as progress too, or call the method through $.connection.";
      context.note(method.location, `${method.name} is a stream of its progress, which omits what it returns. ${fix}`);
    }
    return `${methodDoc(method)}${propertyKey(key)}: ${writeMember(method, side, context)}`;
  });
}

export function methodDoc(method: Method): string {
  const tags = method.parameters.flatMap(({ name, doc }) => (doc ? `@param ${labelOf(name)} ${commentText(doc)}` : []));
  if (method.returnsDoc) tags.push(`@returns ${commentText(method.returnsDoc)}`);
  return docComment(method, tags);
}

function writeMember(method: Method, side: Side, context: WriterContext): string {
  const { labels, args } = writeArguments(method, side, context);
  const typeArguments = [list("[", labels, "]")];
  const fields = [`wireName: ${literal(method.wireName)}`];
  if (args.length > 0) fields.push(list("args: [", args, "]"));
  const isStream = method.stream && side === "server";
  if (method.result) {
    const { type, shape } = writeSlot(method.result, method, context);
    typeArguments[isStream ? "unshift" : "push"](`hw.Schema<${type}>`);
    // A client sends this result, so it is written like an argument, with its discriminators first.
    const schema =
      shape === ANY ? "hw.typed()" : side === "client" ? `net.argument("result", ${shape})` : `hw.typed(${shape})`;
    fields.push(`${isStream ? "yields" : "returns"}: ${schema}`);
  }
  const kind = isStream ? "stream" : side === "client" && !method.result ? "event" : "method";
  const generics = args.length > 0 || method.result ? list("<", typeArguments, ">").replace(/,\n>$/, "\n>") : "";
  return `hw.${kind}${generics}(${list("{", fields, "}", 40)})`;
}

export function writeSlot(type: TypeRef, { location }: Method, context: WriterContext, nullable = false) {
  return writeType(type, { location }, context, nullable || mayBeNull(type));
}

/** The labels of the tuple are what an editor shows as the parameters' names. */
function writeArguments(method: Method, side: Side, context: WriterContext): { labels: string[]; args: string[] } {
  const defaults = method.parameters.map((parameter) => {
    if (side === "client" || parameter.upload || !parameter.default) return undefined;
    const written = writeDefault(parameter, context);
    if (!written)
      context.warn(
        method.location,
        `The default of '${parameter.name}' cannot be written in TypeScript, so callers must pass it.`,
      );
    return written;
  });
  const lastRequired = defaults.lastIndexOf(undefined);
  const labels: string[] = [];
  const args = method.parameters.map((parameter, index) => {
    const { type, shape } = writeSlot(parameter.type, method, context, parameter.default?.kind === "null");
    const fallback = index > lastRequired ? defaults[index] : undefined;
    const [schema, make] =
      parameter.upload && side === "server"
        ? [`hw.Upload<${type}, ${type}>`, "uploaded"]
        : fallback
          ? [`net.Defaulted<${type}>`, "defaulted"]
          : [`hw.Schema<${type}>`, "argument"];
    labels.push(`${labelOf(parameter.name)}: ${schema}`);
    return `net.${make}(${[literal(parameter.name), fallback, shape !== ANY && shape].filter(Boolean).join(", ")})`;
  });
  return { labels, args };
}
