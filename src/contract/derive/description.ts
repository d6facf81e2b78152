import type { Scalar, Shape } from "../shape.js";

/**
 * The key of a shape that the user stated. It is a symbol, so that it stays out of the documents that are generated
 * from JSON Schema.
 */
export const STATED = Symbol();

/** The part of JSON Schema that shapes are derived from. A recursive type has a `$ref`, or is a cycle of objects. */
export interface Description {
  "x-shape"?: Scalar | undefined;
  /** A shape that the user stated, which overrides the one that the other keywords imply. */
  [STATED]?: Shape | undefined;
  /**
   * In an older Zod, the schema that follows a preprocess function. It applies only if the decoded value is refused.
   */
  preprocessed?: Description;
  $ref?: string;
  $defs?: Record<string, Description>;
  type?: string | string[] | undefined;
  const?: unknown;
  enum?: unknown[];
  anyOf?: Description[];
  oneOf?: Description[];
  allOf?: Description[];
  required?: string[];
  properties?: Record<string, Description>;
  patternProperties?: Record<string, Description>;
  /** As `patternProperties`, with a test in place of each pattern. */
  keyed?: [test: (key: string) => boolean, value: Description][] | undefined;
  additionalProperties?: Description | boolean | undefined;
  prefixItems?: Description[] | undefined;
  items?: Description | boolean | undefined;
}

const NodeBuffer = globalThis.Buffer as typeof globalThis.Buffer | undefined;

const BUFFER: Shape = {
  convert(value, packing, inner) {
    const bytes = inner(value, "bytes");
    return !packing && bytes instanceof Uint8Array ? NodeBuffer?.from(bytes) : bytes;
  },
};

/** Describes the instances of a class, given a test for them. */
export function describeInstances(isInstance: (value: unknown) => unknown): Description {
  if (isInstance({})) return {};
  if (isInstance(new Date())) return { "x-shape": "date" };
  const bytes = new Uint8Array();
  if (isInstance(bytes)) return { "x-shape": "bytes" };
  return isInstance(NodeBuffer?.from(bytes)) ? { "x-shape": "bytes", [STATED]: BUFFER } : {};
}

export function describeConstant(value: unknown): Description {
  return { const: value, "x-shape": typeof value === "bigint" ? "bigint" : undefined };
}

/** Describes each part of a library's schema only once, so that a recursive schema does not recurse for ever. */
export function describeParts<Part>(
  root: Part,
  describe: (part: Part, inner: (part: Part) => Description) => Description,
): Description {
  const known = new Map<Part, Description>();
  const inner = (part: Part): Description => {
    const description = known.get(part) ?? {};
    if (known.has(part)) return description;
    known.set(part, description);
    return Object.assign(description, describe(part, inner));
  };
  return inner(root);
}
