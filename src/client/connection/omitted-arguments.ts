// Optional arguments that a caller left out. ASP.NET Core needs them all, and an older contract may not have them.
import type { Request } from "./channel.js";

/** The arguments to send to a server that speaks this version of Hubwire's additions. */
export function argumentsFor({ args, omitted }: Request, wireVersion: number): readonly unknown[] {
  if (!omitted) return args;
  const [from, to] = omitted;
  // Under version 1 a subscription's start is found by its place, so it must not move.
  return wireVersion >= (args.length > to ? 2 : 1) ? without(args, from, to) : args;
}

/** The same subscription with as many arguments as a refusal asks for, if the others were left out anyway. */
export function withFewerArguments(request: Request, refusal: string): Request | undefined {
  const [from, to] = request.omitted ?? [0, 0];
  const expected = Number(/target expects (\d+)\.$/.exec(refusal)?.[1]);
  if (!(expected >= from && expected < to)) return undefined;
  return { ...request, args: without(request.args, expected, to), omitted: undefined };
}

function without(args: readonly unknown[], from: number, to: number): unknown[] {
  return [...args.slice(0, from), ...args.slice(to)];
}
