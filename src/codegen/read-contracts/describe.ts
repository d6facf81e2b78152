import { membersOf } from "../../contract/contract.js";
import { isDynamic } from "../../contract/dynamic.js";
import type { ValueParser } from "../../contract/parse.js";
import { isRecord } from "../../contract/shape.js";
import type { Contract, Schema } from "../../index.js";
import { shareDefinitions } from "./definitions.js";
import { explainedGraphOf, graphOf } from "./graph.js";
import { acceptsUndefined } from "./hidden-rules.js";
import {
  type ContractModel,
  type HubModel,
  type JsonSchema,
  type MemberModel,
  nodesOf,
  type Purpose,
} from "./model.js";

function isContract(value: unknown): value is Contract {
  if (!isRecord(value) || typeof value.name !== "string") return false;
  return [value.server, value.client].every(
    (side) => isRecord(side) && Object.values(side).every((member) => isRecord(member) && "kind" in member),
  );
}

/** Describes the contracts among the exports of some modules. Exported schemas give their names to types. */
export function describeContracts(
  exports: Iterable<[name: string, value: unknown]>,
  purpose: Purpose = "generate",
): ContractModel {
  const warnings: string[] = [];
  const conversions: ContractModel["conversions"] = [];
  const contracts = new Map<Contract, string>();
  const schemas = new Map<string, JsonSchema>();
  for (const [name, value] of exports) {
    if (isContract(value)) {
      if (isDynamic(value)) warnings.push(`${value.name} is dynamic, so it is left out. Give it a contract.`);
      else if (name !== "default" || !contracts.has(value))
        contracts.set(value, name === "default" ? value.name : name);
    } else if (name !== "default" && "~standard" in Object(value)) {
      schemas.set(
        name,
        graphOf(value as Schema, () => {}, purpose),
      );
    }
  }

  const places: { graph: JsonSchema; hint: string; schema: JsonSchema }[] = [];
  function side(contract: Contract, name: "server" | "client"): MemberModel[] {
    return membersOf(contract, name).map(({ key, wireName, kind, args, result }) => {
      const place = (slot: ValueParser, role: string): JsonSchema => {
        const where = `${contract.name}.${name}.${key}, ${role}`;
        const graph = explainedGraphOf(slot.schema, (problem) => warnings.push(`${where}: ${problem}.`), purpose);
        const marked = purpose === "compare" ? graph : graphOf(slot.schema, () => {}, "compare");
        // A live document's value travels as edits, which no shape converts.
        if (kind === "document" && slot === result) for (const node of nodesOf([marked])) delete node["x-conversion"];
        const shapes = conversionsIn(marked);
        if (shapes.length > 0) conversions.push([where, shapes]);
        const schema: JsonSchema =
          purpose === "compare" && acceptsUndefined(slot.schema) ? { "x-undefined": true } : {};
        places.push({ graph, hint: `${key} ${role}`, schema });
        return schema;
      };
      return {
        key,
        wireName,
        kind,
        args: args.map((slot, index) => {
          const { "~name": name = `arg${index + 1}`, "~optional": optional, "~upload": upload } = slot.schema;
          return {
            name,
            optional: Boolean(optional),
            upload: Boolean(upload),
            default: slot.schema["~default"],
            schema: place(slot, name),
          };
        }),
        result: result && place(result, kind === "method" ? "result" : kind === "document" ? "value" : "item"),
      };
    });
  }
  const hubs = Array.from(
    contracts,
    ([it, exportName]): HubModel => ({
      name: it.name,
      exportName,
      server: side(it, "server"),
      client: side(it, "client"),
    }),
  );

  const { definitions, refer } = shareDefinitions(
    places.map(({ graph }) => graph),
    schemas,
  );
  for (const { graph, hint, schema } of places) Object.assign(schema, refer(graph, hint));
  return { hubs, definitions, warnings, conversions };
}

/** The names of the shapes that change what is sent. `quoted` only changes what is read. */
function conversionsIn(graph: JsonSchema): string[] {
  const names = [...nodesOf([graph])].flatMap((node) => node["x-conversion"]?.name ?? []);
  return [...new Set(names)].filter((name) => name !== "quoted");
}
