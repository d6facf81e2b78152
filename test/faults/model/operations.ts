import { setImmediate as turn } from "node:timers/promises";
import { collect, range } from "../../support/async.js";
import type { Random } from "../../support/random.js";
import type { ModelClient, Profile } from "./clients.js";

interface Context {
  readonly client: ModelClient;
  readonly random: Random;
  /** Text that no other operation of the run has. */
  readonly token: string;
  /** The connections that can be asked for a result. */
  readonly answering: readonly string[];
}

/** One thing that a client does. It may fail where a fault excuses that, but it may never give a wrong result. */
export interface Operation {
  readonly name: string;
  readonly kinds: readonly Profile["kind"][];
  /** Whether a server that drains lets it finish, or Hubwire's client sends it again. */
  readonly survivesDrain?: true;
  /** What else it needs besides its own connection. */
  readonly needs?: "store" | "others";
  /** Whether its handler counts its runs, which must be one if it succeeds, and no more if it fails. */
  readonly counted?: true;
  run(context: Context): Promise<[actual: unknown, expected: unknown]>;
}

async function* slowly<T>(items: T[]) {
  for (const [index, item] of items.entries()) yield index % 20 === 0 ? await turn(item) : item;
}

export const OPERATIONS: readonly Operation[] = [
  {
    name: "call",
    kinds: ["own", "stock", "classic"],
    survivesDrain: true,
    counted: true,
    run: async ({ client, token }) => [await client.invoke!("order", token), token],
  },
  {
    name: "call to a second hub",
    kinds: ["own", "stock", "classic"],
    survivesDrain: true,
    counted: true,
    run: async ({ client, token }) => [await (client.invokeSide ?? client.invoke)!("order", token), token],
  },
  {
    name: "event and then a call",
    kinds: ["own", "stock"],
    survivesDrain: true,
    async run({ client, token }) {
      const [, answer] = await Promise.all([client.send!("note", `event ${token}`), client.invoke!("order", token)]);
      return [answer, token];
    },
  },
  {
    name: "stream",
    kinds: ["own", "stock", "ndjson"],
    async run({ client, random }) {
      const length = random.below(80);
      return [await collect(client.stream!("count", length)), range(length)];
    },
  },
  {
    name: "upload",
    kinds: ["own", "stock"],
    async run({ client, random }) {
      const numbers = range(random.below(600));
      return [await client.invoke!("sum", slowly(numbers)), numbers.reduce((sum, n) => sum + n, 0)];
    },
  },
  {
    name: "stream from an upload",
    kinds: ["own", "stock"],
    async run({ client, random }) {
      const numbers = range(random.pick([3, 30, 30, 700]));
      const parts = slowly(numbers.map((n) => `${n}`.padEnd(1000)));
      return [(await collect(client.stream!("expand", parts))).map((text) => Number.parseInt(text, 10)), numbers];
    },
  },
  {
    name: "result from the caller",
    kinds: ["own"],
    survivesDrain: true,
    run: async ({ client, token }) => [await client.invoke!("ask", null, token), `${token}!`],
  },
  {
    name: "result from another client",
    kinds: ["own", "stock", "classic"],
    needs: "others",
    run: async ({ client, random, token, answering }) => [
      await client.invoke!("ask", random.pick(answering), token),
      `${token}!`,
    ],
  },
  {
    name: "publish",
    kinds: ["own", "stock", "classic"],
    survivesDrain: true,
    needs: "store",
    run: ({ client, token }) => client.invoke!("publish", token).then(() => [token, token]),
  },
  {
    name: "live document",
    kinds: ["own"],
    needs: "others",
    async run({ client, random, token }) {
      const length = random.below(30);
      await client.invoke!("write", token, length);
      return [(await collect(client.stream!("draft", token))).at(-1), range(length)];
    },
  },
];
