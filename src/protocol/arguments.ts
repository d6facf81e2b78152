import type { ContractMember } from "../contract/contract.js";
import { localError } from "../contract/errors.js";
import type { ValueParser } from "../contract/parse.js";
import type { Structure } from "../contract/shape.js";
import type { PayloadLayout, PropertyCase } from "./messages.js";

/** A call's arguments as sent, without uploads or options. .NET needs all, so a missing one is its default or `null`. */
export function wireArguments(member: ContractMember, args: readonly unknown[]): readonly unknown[] {
  const isComplete = member.uploads.length === 0 && args.length === member.values.length && !args.includes(undefined);
  if (member.anyName || isComplete) return args;
  return member.values.map((parser) => {
    const value = args[member.args.indexOf(parser)];
    return value === undefined ? (parser.schema["~default"] ?? null) : value;
  });
}

/** The range of the trailing optional arguments that a caller has left out, if any. */
export function omittedArguments(
  member: ContractMember,
  args: readonly unknown[],
): [from: number, to: number] | undefined {
  const { values } = member;
  const from =
    values.findLastIndex((parser) => !parser.schema["~optional"] || args[member.args.indexOf(parser)] !== undefined) +
    1;
  return from < values.length ? [from, values.length] : undefined;
}

/**
 * The options after a call's arguments. Throws for an extra argument from plain JavaScript, which would otherwise be
 * mistaken for options and lost. As in TypeScript, an object counts as options if it is empty or has one of `keys`.
 */
export function callOptions(member: ContractMember, args: readonly unknown[], keys: readonly string[]): object {
  const count = member.args.length;
  if (member.anyName || args.length <= count) return {};
  const [options, ...rest] = args.slice(count).map((arg) => arg ?? undefined);
  const isEmpty = (value: object) =>
    Object.keys(value).length === 0 && Object.prototype.toString.call(value) === "[object Object]";
  const fits =
    options === undefined || (typeof options === "object" && (keys.some((key) => key in options) || isEmpty(options)));
  if (fits && rest.every((arg) => arg === undefined)) return options ?? {};
  const takes = `${count} argument${count === 1 ? "" : "s"}, and then only options: { ${keys.join(", ")} }`;
  throw localError(
    "INVALID_ARGUMENT",
    `'${member.key}' takes ${takes}. Leave the rest out, or add it to the contract.`,
  );
}

/** The shape is a function, so that it is derived only when an encoding needs it. */
export function argumentsLayout(member: ContractMember, propertyCase: PropertyCase | undefined): PayloadLayout {
  let shape: Structure | undefined;
  const { values } = member;
  const order = values.some(({ schema }) => schema["~order"])
    ? (args: unknown) =>
        (args as unknown[] | undefined)?.map((value, at) => values[at]?.schema["~order"]?.(value) ?? value)
    : undefined;
  return { propertyCase, shape: () => (shape ??= { tuple: values.map((parser) => parser.shape) }), order };
}

export function valueLayout(parser: ValueParser | undefined, propertyCase: PropertyCase | undefined): PayloadLayout {
  return { propertyCase, shape: () => parser?.shape ?? "any", order: parser?.schema["~order"] };
}
