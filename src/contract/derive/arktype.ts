// ArkType before 2.1.28 has no Standard JSON Schema, so its types are read from their nodes.
import { type Description, describeConstant, describeInstances, describeParts } from "./description.js";

/** A value's basic type, as ArkType gives it on a node and to the `fallback` hook of its JSON Schema. */
export interface ArkBasis {
  readonly domain?: unknown;
  readonly proto?: unknown;
  readonly unit?: unknown;
}

/** Each kind of node has only some of these fields. */
export interface ArkNode extends ArkBasis {
  readonly kind: string;
  readonly branches: ArkNode[];
  readonly resolution: ArkNode;
  readonly in: ArkNode;
  readonly basis: ArkNode | null;
  readonly structure?: {
    readonly props: { key: string; required: boolean; value: ArkNode }[];
    readonly index?: { signature: { allows(key: string): boolean }; value: ArkNode }[];
    readonly sequence?: { prevariadic: { node: ArkNode }[]; variadic?: ArkNode };
  };
}

export function describeBasis({ domain, proto, unit }: ArkBasis): Description {
  if (typeof proto === "function") return describeInstances((value) => value instanceof proto);
  return domain === "bigint" || typeof unit === "bigint" ? { "x-shape": "bigint" } : {};
}

export function describeArkType(root: ArkNode): Description {
  return describeParts(root, (node, inner) => {
    const { kind, structure } = node;
    if (kind === "union") return { anyOf: node.branches.map(inner) };
    if (kind === "unit") return describeConstant(node.unit);
    if (kind === "proto") return describeBasis(node);
    if (kind === "domain") return { type: node.domain as string, ...describeBasis(node) };
    if (!structure) {
      const part = kind === "alias" ? node.resolution : kind === "morph" ? node.in : node.basis;
      return part ? { anyOf: [inner(part)] } : {};
    }
    const { props, index, sequence } = structure;
    return {
      type: sequence ? "array" : "object",
      properties: Object.fromEntries(props.map(({ key, value }) => [key, inner(value)])),
      required: props.flatMap(({ key, required }) => (required ? key : [])),
      keyed: index?.map(({ signature, value }) => [(key) => signature.allows(key), inner(value)]),
      prefixItems: sequence?.prevariadic.map((element) => inner(element.node)),
      items: sequence?.variadic && inner(sequence.variadic),
    };
  });
}
