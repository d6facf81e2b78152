// The part of a generated script that is the same for every contract. The build bundles it for browsers.
import { connect } from "../../client/index.js";
import {
  type Contract,
  contract,
  event,
  liveDocument,
  method,
  named,
  optional,
  type Schema,
  stream,
  subscription,
  typed,
  upload,
} from "../../index.js";
import type { ContractModel, JsonSchema, MemberModel } from "../read-contracts/model.js";

/** An object with a `connect(url, options)` for each hub. */
export function defineHubs({ hubs, definitions }: Pick<ContractModel, "hubs" | "definitions">): object {
  // This schema validates nothing. The client reads its JSON Schema to learn where the dates, bytes and bigints are.
  function schemaOf(schema: JsonSchema): Schema {
    const standard = { ...typed()["~standard"], jsonSchema: { input: () => ({ ...schema, $defs: definitions }) } };
    return { "~standard": standard };
  }

  function memberOf({ kind, wireName, result, args: models }: MemberModel) {
    const args = models.map((arg) => {
      const schema = { ...named(arg.name, schemaOf(arg.schema)), "~default": arg.default };
      return arg.upload ? upload(schema) : arg.optional ? optional(schema) : schema;
    });
    if (kind === "event") return event({ wireName, args });
    if (kind === "method" || !result) return method({ wireName, args, returns: result && schemaOf(result) });
    if (kind === "document") return liveDocument({ wireName, args, value: schemaOf(result) });
    return (kind === "stream" ? stream : subscription)({ wireName, args, yields: schemaOf(result) });
  }

  const side = (members: MemberModel[]) => Object.fromEntries(members.map((it) => [it.key, memberOf(it)]));
  return Object.fromEntries(
    hubs.map(({ name, exportName, server, client }) => {
      const defined = contract(name, { server: side(server), client: side(client) as Contract["client"] });
      return [exportName, { connect: (url: string | URL, options?: object) => connect(defined, url, options) }];
    }),
  );
}
