import type { ContractMember } from "../../contract/contract.js";
import { publicError } from "../../contract/errors.js";
import type { ValueParser } from "../../contract/parse.js";
import { isPosition, isStart, START_FORMS, START_SHAPE, type Start } from "../../contract/position.js";
import { revive } from "../../contract/revive.js";
import { chooseShape, findKey } from "../../contract/shape.js";
import { isPromise } from "../../util/promise.js";

/**
 * Separates a subscription's own arguments from its start position, which comes last. The client's contract may have
 * fewer or more arguments than ours. `alwaysSent` is true for Hubwire's client, which never leaves the start out.
 */
export function splitStart(
  { key, values }: ContractMember,
  sent: readonly unknown[],
  alwaysSent: boolean,
): { args: readonly unknown[]; start: Start | undefined } {
  const start = revive(sent.at(-1), START_SHAPE) ?? undefined;
  const parser = values[sent.length - 1];
  if (parser && !(parser.schema["~optional"] && isStart(start) && (alwaysSent || !isMeantFor(parser, start))))
    return { args: sent, start: undefined };
  if (start === undefined || isStart(start)) return { args: sent.slice(0, -1), start };
  // Leave this to the check of the argument count: an extra argument is far more likely than a malformed start.
  if (sent.length > values.length + 1) return { args: sent, start: undefined };
  throw publicError("INVALID_ARGUMENT", `The starting position of '${key}' must be ${START_FORMS}.`);
}

/** Whether a value that looks like a start is an optional argument instead. */
function isMeantFor(parser: ValueParser, value: Start): boolean {
  // Many schemas accept any object, so a position counts as an argument only if the schema declares one.
  if (isPosition(value)) {
    const shape = chooseShape(parser.shape, value);
    return typeof shape === "object" && findKey(shape.properties ?? {}, "epoch") !== undefined;
  }
  const result = parser.schema["~standard"].validate(value);
  if (!isPromise(result)) return !result.issues;
  result.catch(() => {});
  return true;
}
