import { expect, test } from "vitest";
import { application } from "../../bench/editor/application.js";
import { compile } from "../support/compiler.js";

const PRELUDE = `import { contract, event, method, stream, subscription } from "hubwire";
import { connect } from "hubwire/client";
import { type Call, createServer, implement, memoryStore } from "hubwire/server";
import { z } from "zod";
const chat = contract("Chat", {
  server: { join: method({ args: [z.string()], returns: z.int() }), count: stream({ yields: z.int() }) },
  client: { message: event({ args: [z.string()] }), confirm: method({ returns: z.boolean() }) },
});
const join = () => 1, count = () => [1], hub = connect(chat, "/chat");
declare const call: Call<typeof chat>, sometimes: boolean;
type Definition = typeof chat;
interface Chat extends Definition {}
const namedChat: Chat = chat;
createServer({ store: sometimes ? memoryStore() : undefined }).listen({ port: sometimes ? 80 : undefined });
hub.server.count({ signal: sometimes ? call.signal : undefined });
`;

/** Each mistake, and what its message must match. A pattern that is anchored at both ends is the whole message. */
const MISTAKES: [code: string, message: RegExp][] = [
  ["implement(chat, { jion() {}, count })", /^Object literal .* 'jion' does not exist/],
  ["implement(chat, { count })", /^ {2}Property 'join' is missing/m],
  ["implement(namedChat, { count })", /required in type 'Handlers<Chat>'\.$/],
  ["implement(chat, { join: (_, room: number) => 1, count })", /^Type '\(_: .*\n.*'room'.*\n.*'string'.*'number'\.$/],
  ["implement(chat, { join: () => 'a', count })", /^Type 'string' is not assignable to type 'Awaitable<number>'\.$/],
  ["implement(chat, { async join() { return 'a' }, count })", /^(.*\n){1,3} *Type 'string' .* 'number'\.$/],
  ["implement(chat, { join: (room: string) => 1, count })", /^Type '\(room: string\).*\n.*'room' and 'call'/],
  ["implement(chat, { join, count: () => 1 })", /^Type 'number' .* to type 'GeneratorOrStream<number>'\.$/],
  ["method({ args: z.string() })", /^Type 'ZodString' .* 'readonly Schema\[\]'.{0,50}$/],
  ["method({ args: [z.string] })", /is not assignable to type 'Schema'\.$/],
  ["event({ returns: z.string() })", /'returns' does not exist in type .{0,50}$/],
  ["contract('A', { client: { a: stream({ yields: z.int() }) } })", /^Type 'Stream<.*'ClientMember'\./],
  ["contract('A', { client: { a: subscription({ yields: z.int() }) } })", /^Type 'Subscription<.*'ClientMember'\./],
  ["call.clients.group('a').confirm()", /^.*\n.*Only one connection can be asked for a result.{0,60}$/],
  ["hub.server.cont()", /on type '\{ readonly join: \(args_0: string, .* => Promise<number>.* Did you mean 'count'\?$/],
  ["hub.on.mesage(() => {})", /on type '\{ readonly message: .* Did you mean 'message'\?$/],
  ["connect(implement(chat, { join, count }), '/')", /'Contract<ServerMembers, ClientMembers>': name, server, client$/],
  ["hub.server.join('a').toFixed()", /^Property 'toFixed' does not exist on type 'Promise<number>'\.$/],
  // Node's types are loaded although the project asks for none. Without them, this would be `any`.
  ["call.connection.headers.host satisfies number", /^Type 'string \| undefined' /],
];

test("the compiler says what is wrong with each common mistake, and accepts the rest", async () => {
  const output = await compile(PRELUDE + MISTAKES.map(([code]) => `${code};\n`).join(""));
  const firstLine = PRELUDE.split("\n").length;
  const errors = [...output.matchAll(/^\S.*?\((\d+),\d+\): error TS\d+: (.*(?:\n .*)*)/gm)];
  expect(errors.map(([, line, message]) => [MISTAKES[Number(line) - firstLine]?.[0], message])).toEqual(
    MISTAKES.map(([code, message]) => [code, expect.stringMatching(message)]),
  );
  expect(output).not.toContain("NoInfer");
});

test("the compiler's work grows no faster than a contract", async () => {
  const perMember = async (members: number) => {
    // One checker, since each of several would repeat some of the work. TypeScript 5 has only one, and no such flag.
    const flags = process.env.TSC ? [] : ["--singleThreaded"];
    const output = await compile(application(members), "--extendedDiagnostics", ...flags);
    expect(output).not.toContain("error");
    return Number(/Instantiations:\s+(\d+)/.exec(output)![1]) / members;
  };
  const [small, large] = await Promise.all([perMember(20), perMember(200)]);
  expect(large).toBeLessThanOrEqual(small);
  expect(large).toBeLessThan(1200);
});
