import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import { type Contract, type ContractMember, membersOf } from "../contract/contract.js";
import { libraryOptions } from "../contract/derive/derive.js";
import { localError } from "../contract/errors.js";
import type { ValueParser } from "../contract/parse.js";

/**
 * Refuses a contract that has an existing hub's name but differs from that hub's contract. A copy of the contract
 * passes, and so does a subset of it, as a worker that only sends may have.
 */
export function checkSameHub(first: Contract, second: Contract): void {
  if (first === second) return;
  const key =
    findDifferent(second, first, "client") ??
    (findDifferent(first, second, "server") && findDifferent(second, first, "server"));
  if (key === undefined) return;
  const cause = `Another contract named ${first.name} is already in use, and the two differ in '${key}'.`;
  throw localError("INVALID_CONTRACT", `${cause} Import one contract in both places, or give each its own name.`);
}

/** The key of a member that `whole` lacks, or declares in another way. */
function findDifferent(part: Contract, whole: Contract, side: "server" | "client"): string | undefined {
  const known = membersOf(whole, side);
  return membersOf(part, side).find((member) => !known.some((other) => isSame(member, other)))?.key;
}

function isSame(one: ContractMember, other: ContractMember): boolean {
  const outline = ({ key, kind, wireName, whenSlow, args, result }: ContractMember): string =>
    JSON.stringify([key, kind, wireName, whenSlow, args.map(({ schema }) => !schema["~upload"]), !result]);
  if (outline(one) !== outline(other)) return false;
  const parsers = [other.result, ...other.args];
  return [one.result, ...one.args].every((parser, index) => {
    const [first, second] = [describe(parser), describe(parsers[index])];
    return first === undefined || second === undefined || first === second;
  });
}

function describe(parser: ValueParser | undefined): string | undefined {
  const { jsonSchema, vendor = "" } = (parser?.schema["~standard"] ?? {}) as Partial<StandardJSONSchemaV1.Props>;
  try {
    return JSON.stringify(jsonSchema?.input({ target: "draft-2020-12", libraryOptions: libraryOptions[vendor] }));
  } catch {
    // A schema that cannot be described cannot be compared, so it counts as equal.
    return undefined;
  }
}
