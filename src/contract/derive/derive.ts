import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import { mapValues } from "../../util/objects.js";
import { kindOf, revive, withExactIntegers } from "../revive.js";
import type { Marks, Schema } from "../schema.js";
import { chooseShape, findKey, isRecord, type Shape, type Structure } from "../shape.js";
import { type ArkBasis, type ArkNode, describeArkType, describeBasis } from "./arktype.js";
import { type Description, STATED } from "./description.js";
import { describeScalar, describeZod, type ZodSchema } from "./zod.js";

// JSON Schema has no dates, bytes or bigints, and each library has its own hook for what it cannot express.
export const libraryOptions: Record<string, Record<string, unknown>> = {
  zod: {
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: Description }): void {
      jsonSchema["x-shape"] ??= describeScalar(zodSchema)["x-shape"];
    },
  },
  arktype: {
    fallback: (part: ArkBasis & { base?: Description; code: string }): Description => ({
      ...part.base,
      ...(part.code === "date" ? { "x-shape": "date" } : describeBasis(part)),
    }),
  },
};

/** The shape stated on a schema, else the one that its definition or its Standard JSON Schema implies. */
export function shapeOf(schema: Schema & Marks): Shape {
  try {
    return schema["~shape"] ?? derive(describe(schema["~source"] ?? schema));
  } catch {
    // A library may refuse to describe a schema. It still validates, so its values pass as decoded.
    return "any";
  }
}

function describe(schema: ZodSchema & { internal?: ArkNode }): Description {
  const { jsonSchema, vendor = "" } = schema["~standard"] as Partial<StandardJSONSchemaV1.Props>;
  if (vendor === "zod" && (schema._zod ?? schema._def)) return describeZod(schema);
  if (jsonSchema) return jsonSchema.input({ target: "draft-2020-12", libraryOptions: libraryOptions[vendor] });
  return vendor === "arktype" && schema.internal ? describeArkType(schema.internal) : {};
}

function derive(root: Description): Shape {
  const shapes = new Map<Description, Shape>();
  let hasBigint = false;
  const resolve = (node: Description): Description =>
    node.$ref === "#" ? root : node.$ref ? (root.$defs?.[node.$ref.slice("#/$defs/".length)] ?? {}) : node;

  function shapeAt(given: Description | boolean | undefined): Shape {
    if (typeof given !== "object") return "any";
    const node = given["x-shape"] ? given : resolve(given);
    hasBigint ||= statedOn(node) === "bigint";
    if (node.preprocessed) return afterPreprocess(shapeAt(node.preprocessed));
    if (!shapes.has(node)) {
      // A recursive type refers to itself before its shape is known, so this placeholder looks it up later.
      shapes.set(node, () => shapes.get(node) as Shape);
      shapes.set(node, statedOn(node) ?? ((node.anyOf ?? node.oneOf) ? unionAt(node) : structureAt(node)));
    }
    return shapes.get(node) as Shape;
  }

  function structureAt(node: Description): Shape {
    const properties = mapValues(node.properties ?? {}, shapeAt);
    const patterns = Object.entries(node.patternProperties ?? {}).map(([source, part]) => {
      const pattern = new RegExp(source);
      return [(key: string) => pattern.test(key), part] as const;
    });
    const keyed = (node.keyed ?? patterns).map(([test, part]) => [test, shapeAt(part)] as const);
    const tuple = node.prefixItems?.map(shapeAt);
    const values = shapeAt(node.additionalProperties);
    const items = shapeAt(node.items);
    const parts = [
      Object.keys(properties).length > 0 && { properties },
      keyed[0] && { valuesByKey: (key: string) => keyed.find(([test]) => test(key))?.[1] },
      values !== "any" && { values },
      (items !== "any" || tuple?.some((shape) => shape !== "any")) && { tuple, items },
    ];
    return intersect([...parts.map((part) => part || "any"), ...(node.allOf ?? []).map(shapeAt)]);
  }

  function branchesAt(node: Description): Description[] {
    const branches = !statedOn(node) && (node.anyOf ?? node.oneOf);
    return branches ? branches.map(resolve).flatMap(branchesAt) : [node];
  }

  function unionAt(node: Description): Shape {
    // Branches with a JSON type go first, so that a string in `string | Date` stays a string. Null branches need no
    // shape.
    const goesLast = (branch: Description) => +!!(statedOn(branch) ?? !(branch.type ?? constantsOf(branch)));
    const branches = branchesAt(node)
      .filter((branch) => branch.type !== "null" && branch.type !== "undefined" && branch.const !== null)
      .sort((one, other) => goesLast(one) - goesLast(other));
    const first = branches.map(shapeAt).find((shape) => shape !== "any") ?? "any";
    if (first === "any" || branches.length === 1) return first;
    return {
      choose(value, { exact }, path) {
        // A rounded integer would fit a branch for numbers, and so lose its digits.
        const unrounded = hasBigint && exact ? withExactIntegers(value, exact, path) : value;
        const forBigint = unrounded !== value && branches.find((branch) => fits(branch, unrounded, 2));
        const possible = forBigint ? [forBigint] : branches.filter((branch) => fits(branch, value, 0));
        const best = (possible[1] && possible.find((branch) => fits(branch, value, 2))) ?? possible[0];
        return best ? shapeAt(best) : first;
      },
    };
  }

  /** Whether a value belongs to a branch, judged by its type, required keys and tags, and by its parts down to `depth`. */
  function fits(given: Description | boolean | undefined, decoded: unknown, depth: number): boolean {
    if (typeof given !== "object") return true;
    const node = resolve(given);
    const value = revive(decoded, statedOn(node) ?? "any");
    const fitsValue = (part: Description) => fits(part, value, depth);
    const whole = (node.anyOf ?? node.oneOf)?.some(fitsValue) ?? constantsOf(node)?.includes(value);
    if (whole !== undefined) return whole;
    const kind = kindOf(value);
    const types = [node["x-shape"] ?? node.type ?? kind].flat();
    if (!types.includes(kind) && !(types.includes("integer") && Number.isSafeInteger(value))) return false;
    if (node.allOf?.every(fitsValue) === false) return false;
    if (Array.isArray(value)) {
      return !depth || value.every((item, index) => fits(node.prefixItems?.[index] ?? node.items, item, depth - 1));
    }
    if (!isRecord(value)) return true;
    return Object.entries(node.properties ?? {}).every(([name, part]) => {
      const key = findKey(value, name);
      if (key === undefined) return !node.required?.includes(name) || fits(part, undefined, 0);
      return depth ? fits(part, value[key], depth - 1) : !constantsOf(part) || fits(part, value[key], 0);
    });
  }

  return shapeAt(root);
}

const statedOn = (node: Description): Shape | undefined => node[STATED] ?? node["x-shape"];
const constantsOf = (node: Description): unknown[] | undefined => ("const" in node ? [node.const] : node.enum);

function afterPreprocess(shape: Shape): Shape {
  const choose: Structure["choose"] = (_value, { onPreprocessed }) => {
    onPreprocessed?.();
    return onPreprocessed ? shape : "any";
  };
  return shape === "any" ? shape : { choose };
}

function intersect(shapes: Shape[]): Shape {
  const parts = shapes.filter((shape) => shape !== "any");
  if (parts.length < 2) return parts[0] ?? "any";
  if (parts.some((part) => typeof part === "function" || (part as Structure).choose)) {
    return { choose: (value, to, path) => intersect(parts.map((part) => chooseShape(part, value, to, path))) };
  }
  const properties = Object.fromEntries(parts.flatMap((part) => Object.entries((part as Structure).properties ?? {})));
  return parts.find((part) => typeof part === "string") ?? Object.assign({}, ...parts, { properties });
}
