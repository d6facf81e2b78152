import type { Member } from "../contract/contract.js";
import { localError } from "../contract/errors.js";
import type { Slot } from "../contract/parse.js";
import type { Structure } from "../contract/shape.js";
import type { Layout, PropertyCase } from "./messages.js";

/** A call's arguments as they travel: no uploads, no options, and a default or `null` for those left out, as .NET counts them. */
export function wireArguments(member: Member, args: readonly unknown[]): readonly unknown[] {
  const isComplete = member.uploads.length === 0 && args.length === member.values.length && !args.includes(undefined);
  if (member.anyName || isComplete) return args;
  return member.values.map((slot) => {
    const value = args[member.args.indexOf(slot)];
    return value === undefined ? (slot.schema["~default"] ?? null) : value;
  });
}

/** The range of the trailing optional arguments that a caller has left out, if any. */
export function omittedArguments(member: Member, args: readonly unknown[]): [from: number, to: number] | undefined {
  const { values } = member;
  const from =
    values.findLastIndex((slot) => !slot.schema["~optional"] || args[member.args.indexOf(slot)] !== undefined) + 1;
  return from < values.length ? [from, values.length] : undefined;
}

/**
 * The options after a call's arguments. From plain JavaScript an argument too many would be taken for them, and lost.
 * As for the compiler, an object may have other keys if it has one of `keys`.
 */
export function callOptions(member: Member, args: readonly unknown[], keys: readonly string[]): object {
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

/** The shapes are looked up only by an encoding that needs them. */
export function argumentsLayout(member: Member, propertyCase: PropertyCase | undefined): Layout {
  let shape: Structure | undefined;
  const { values } = member;
  const order = values.some(({ schema }) => schema["~order"])
    ? (args: unknown) =>
        (args as unknown[] | undefined)?.map((value, at) => values[at]?.schema["~order"]?.(value) ?? value)
    : undefined;
  return { propertyCase, shape: () => (shape ??= { tuple: values.map((slot) => slot.shape) }), order };
}

export function valueLayout(slot: Slot | undefined, propertyCase: PropertyCase | undefined): Layout {
  return { propertyCase, shape: () => slot?.shape ?? "any", order: slot?.schema["~order"] };
}
