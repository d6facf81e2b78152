// Optional arguments that a caller left out. ASP.NET Core needs every argument, but a Hubwire server with an older
// contract may not know the last ones.
import type { OutgoingCall } from "./client-connection.js";

/** The arguments to send to a server that speaks this version of Hubwire's additions. */
export function argumentsFor({ args, omitted }: OutgoingCall, wireVersion: number): readonly unknown[] {
  if (!omitted) return args;
  const [from, to] = omitted;
  // At version 1 the server finds a subscription's start position by its index, so nothing before it may be left out.
  return wireVersion >= (args.length > to ? 2 : 1) ? without(args, from, to) : args;
}

/** The same call with as many arguments as the server's error asks for, if the caller left out the others anyway. */
export function withFewerArguments(call: OutgoingCall, refusal: string): OutgoingCall | undefined {
  const [from, to] = call.omitted ?? [0, 0];
  const expected = Number(/target expects (\d+)\.$/.exec(refusal)?.[1]);
  if (!(expected >= from && expected < to)) return undefined;
  return { ...call, args: without(call.args, expected, to), omitted: undefined };
}

function without(args: readonly unknown[], from: number, to: number): unknown[] {
  return [...args.slice(0, from), ...args.slice(to)];
}
