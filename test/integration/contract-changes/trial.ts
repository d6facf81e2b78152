// Runs a real client of one version of a contract against a real server of another.
import { isDeepStrictEqual } from "node:util";
import {
  contract,
  event,
  liveDocument,
  method,
  named,
  optional,
  type Schema,
  stream,
  subscription,
  upload,
} from "hubwire";
import { connect, connectModules } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { createServer, implement } from "hubwire/server";
import { collect, range, take } from "../../support/async.js";
import { recordingLogger } from "../../support/serve.js";

/** A schema, and values that together use all that it allows. */
export interface Value {
  schema: Schema;
  samples: unknown[];
  name?: string;
  optional?: true;
  upload?: true;
  messagePack?: true;
}

export type Kind = "method" | "event" | "stream" | "subscription" | "liveDocument";

export interface Member {
  side: "server" | "client";
  kind: Kind;
  args: Value[];
  result?: Value | undefined;
  key?: string;
  wireName?: string;
}

/** A contract with one member, or none. */
export interface Version {
  member?: Member;
  /** It is served as a module of this name. */
  module?: string;
}

const DECLARE: any = { method, event, stream, subscription, liveDocument };
const RESULT_FIELDS = { method: "returns", stream: "yields", subscription: "yields", liveDocument: "value" };
const keyOf = (member: Member) => member.key ?? "subject";

export function contractOf({ member, module = "Hub" }: Version): any {
  const sides: any = { server: { probe: method() }, client: {} };
  if (member) {
    const { side, kind, args, result, wireName } = member;
    const schemas = args.map(({ schema, name, ...is }) => {
      const marked = is.optional ? optional(schema) : is.upload ? upload(schema) : schema;
      return name ? named(name, marked) : marked;
    });
    const outcome = result && kind !== "event" && { [RESULT_FIELDS[kind]]: result.schema };
    sides[side][keyOf(member)] = DECLARE[kind]({ args: schemas, ...outcome, ...(wireName && { wireName }) });
  }
  return contract(module, sides);
}

const sampleOf = (value: Value | undefined, round: number) => value?.samples[round % value.samples.length];

/**
 * Whether all that each end's own contract lets it do works. With `leaveOut`, no optional argument is passed.
 * A failure that no change to a contract explains, such as a lost connection, is thrown.
 */
export async function survives(ofClient: Version, ofServer: Version, leaveOut = false): Promise<boolean> {
  const [mine, theirs] = [ofClient.member, ofServer.member];
  const { side } = (mine ?? theirs) as Member;
  const [caller, callee] = side === "server" ? [mine, theirs] : [theirs, mine];
  const server = createServer({ logger: recordingLogger(), drainTimeoutMs: 0 });
  let round = 0;
  let sent: unknown[] = [];
  let heard = Promise.resolve(false);
  let asked: Promise<unknown> | undefined;

  /** Reads the uploads, and checks that no argument has arrived under the name of another. */
  async function receive(args: unknown[]): Promise<boolean> {
    for (const [index, { name, upload }] of (callee as Member).args.entries()) {
      if (upload) await collect(args[index] as AsyncIterable<unknown>);
      const origin = name ? (caller?.args.findIndex((arg) => arg.name === name) ?? -1) : -1;
      if (origin >= 0 && !isDeepStrictEqual(args[index], sent[origin])) return false;
    }
    return true;
  }

  async function handle(...args: unknown[]) {
    heard = receive(args).catch(() => false);
    await heard;
    const { kind, result } = callee as Member;
    const value = sampleOf(result, round);
    if (kind === "method" || kind === "event") return value;
    if (kind === "stream") return [value];
    const feed = kind === "subscription" ? server.topic(`${round}`) : server.document(`${round}`);
    await ("publish" in feed ? feed.publish(value) : feed.open(value));
    return feed;
  }

  const handlers: any = {
    // Calls run in order, so its answer also says that an event before it has been handled.
    async probe({ clients }: any) {
      if (side === "client" && caller) asked = Promise.resolve(clients.caller[keyOf(caller)](...sent));
      await asked?.catch(() => {});
    },
  };
  if (side === "server" && callee) handlers[keyOf(callee)] = (_call: unknown, ...args: unknown[]) => handle(...args);
  const hub = implement(contractOf(ofServer), handlers);
  const url = `${(await server.map("/hub", (ofServer.module ? [hub] : hub) as any).listen()).url}/hub`;
  const isPacked = [...(mine?.args ?? []), mine?.result].some((value) => value?.messagePack);
  const options = { logger: recordingLogger(), retry: [], protocol: isPacked ? messagePack : undefined };
  const own = contractOf(ofClient);
  const client: any = ofClient.module ? connectModules(url, options).use(own) : connect(own, url, options);
  if (side === "client" && callee) client.on[keyOf(callee)](handle);

  async function call({ kind }: Member): Promise<void> {
    const outcome = side === "server" ? client.server[keyOf(caller as Member)](...sent) : undefined;
    if (!outcome || kind === "method" || kind === "event") await outcome;
    else if ((await take(outcome, 1)).length === 0) throw new Error("It ended with no item.");
    await client.server.probe();
    await asked;
  }

  try {
    await client.start();
    // Nothing calls the handler. That is a loss only to a client that is listening for an event.
    if (!caller) return await client.server.probe().then(() => side === "server" || callee?.kind !== "event");
    const values = [...caller.args, ...(callee?.result ? [callee.result] : [])];
    // The last round leaves out what is optional.
    const rounds = Math.max(1, ...values.map(({ samples }) => samples.length));
    for (round of range(rounds + 1)) {
      const passed = caller.args.filter(({ optional }) => !optional || (round < rounds && !leaveOut));
      sent = passed.map((arg) => (arg.upload ? arg.samples : sampleOf(arg, round)));
      heard = Promise.resolve(side === "client" && caller.kind === "event" && !callee);
      await call(caller);
      if (!(await heard)) return false;
    }
    return true;
  } catch (error: any) {
    if (/^(NO_SUCH_METHOD|INVALID_ARGUMENT|INVALID_VALUE|PROTOCOL_ERROR|REMOTE_ERROR)$/.test(error.code)) return false;
    throw error;
  } finally {
    await client.close();
    await server.close();
  }
}
