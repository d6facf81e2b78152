import { localError } from "./errors.js";
import type { ClientMember, ServerMember, SlowPolicy } from "./members.js";
import { ValueParser } from "./parse.js";
import type { Marks, Schema } from "./schema.js";
import type { Settled } from "./type-display.js";

export type ServerMembers = { readonly [key: string]: ServerMember };
export type ClientMembers = { readonly [key: string]: ClientMember };

/** What a hub offers (`server`), and what it may call on its clients (`client`). */
export interface Contract<Server extends ServerMembers = ServerMembers, Client extends ClientMembers = ClientMembers> {
  readonly name: string;
  readonly server: Server;
  readonly client: Client;
}

/** A member of a contract, checked and prepared for use by the server and the client. */
export interface ContractMember {
  readonly key: string;
  readonly wireName: string;
  readonly kind: ServerMember["kind"];
  /** All arguments, uploads included. */
  readonly args: readonly ValueParser[];
  /** The arguments other than uploads. */
  readonly values: readonly ValueParser[];
  readonly uploads: readonly ValueParser[];
  /** The result, each item of a stream, or each state of a document. */
  readonly result: ValueParser | undefined;
  readonly whenSlow: SlowPolicy | undefined;
  /** Whether it matches every name, as a dynamic hub's members do. */
  readonly anyName: boolean;
}

/** The one field that each kind of member has besides `args` and `wireName`. */
const FIELDS = { method: "returns", stream: "yields", event: "whenSlow", subscription: "yields", document: "value" };

type Nothing = Record<never, never>;

/**
 * Defines a hub's contract, which the server and its clients both import. Throws if a member is malformed.
 *
 * @example
 * const ticker = contract("Ticker", {
 *   server: { watch: method({ args: [z.string()] }) },
 *   client: { price: event({ args: [z.string(), z.number()] }) },
 * });
 */
export function contract<Server extends ServerMembers = Nothing, Client extends ClientMembers = Nothing>(
  name: string,
  sides: { readonly server?: Server | undefined; readonly client?: Client | undefined },
): Settled<Contract<Server, Client>, Server> {
  if (typeof name !== "string" || !name)
    throw localError("INVALID_CONTRACT", "A contract's first argument is its name.");
  const defined = { name, server: sides.server ?? ({} as Server), client: sides.client ?? ({} as Client) };
  membersOf(defined, "server");
  membersOf(defined, "client");
  return defined;
}

/** Whether a member is answered with any number of items. */
export function isStreaming({ kind }: Pick<ContractMember, "kind">): boolean {
  return kind !== "method" && kind !== "event";
}

/** The members of one side of a contract. Throws if one is malformed. */
export function membersOf(source: Contract, side: "server" | "client"): ContractMember[] {
  const byKey = new Map<string, string>();
  const byWireName = new Map<string, string>();
  return Object.entries(source[side]).map(([key, definition]: [string, ServerMember]) => {
    const check = (holds: unknown, rule: string): void => {
      if (!holds) throw localError("INVALID_CONTRACT", `${source.name}.${side}.${key} ${rule}.`);
    };
    const parser = (schema: Schema & Marks, label: string): ValueParser => {
      check(schema?.["~standard"], `needs a Standard Schema, or typed(), for: ${label}`);
      return new ValueParser(schema, label);
    };
    check(definition?.kind, "must be made with method(), stream(), event() or the like");
    check(key !== "then", "would make the hub look like a promise. Use another key, with a wireName");
    const { kind, wireName = key } = definition;
    const unknown = Object.keys(definition).find(
      (field) => !`kind anyName follow args wireName ${FIELDS[kind]}`.split(" ").includes(field),
    );
    check(!unknown, `has no '${unknown}'. It takes args, wireName and ${FIELDS[kind]}`);
    const { whenSlow } = definition as Partial<ContractMember>;
    check([undefined, "skip", "latest"].includes(whenSlow), 'needs whenSlow to be "skip" or "latest"');
    check(Array.isArray(definition.args ?? []), "needs its args as a list, such as [z.string()]");
    for (const [taken, name] of [
      [byKey, key.toLowerCase()],
      [byWireName, wireName.toLowerCase()],
    ] as const) {
      check(!taken.has(name), `clashes with '${taken.get(name)}', as names ignore case. Rename one`);
      taken.set(name, key);
    }

    const args = (definition.args ?? []).map((schema: Schema & Marks, index) =>
      parser(schema, `Argument ${schema?.["~name"] ? `'${schema["~name"]}'` : index + 1} of '${key}'`),
    );
    const uploads = args.filter(({ schema }) => schema["~upload"]);
    const misplaced = args.some(({ schema }, index) => !schema["~optional"] && args[index - 1]?.schema["~optional"]);
    check(!misplaced, "must have its optional arguments last");
    check(!uploads.some(({ schema }) => schema["~optional"]), "cannot have an optional upload");
    const isSingle = !isStreaming(definition);
    check(uploads.length === 0 || !("follow" in definition), "cannot have an upload, as it is called again to resume");
    check(side === "server" || (isSingle && uploads.length === 0), "cannot stream: only server members can");

    const result: Schema | undefined = kind === "event" ? undefined : Reflect.get(definition, FIELDS[kind]);
    return {
      key,
      wireName,
      kind,
      args,
      uploads,
      values: args.filter(({ schema }) => !schema["~upload"]),
      result:
        isSingle && !result
          ? undefined
          : parser(result as Schema, `${isSingle ? "The result" : "An item"} of '${key}'`),
      whenSlow,
      anyName: "anyName" in definition,
    };
  });
}
