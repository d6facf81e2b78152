import { invocation } from "../../../support/raw.js";
import { inBothModes, type Script, type Table } from "../exchange.js";
import type { Socket } from "../socket.js";

/** Has the server ask a question, and gives its id. */
async function question(socket: Socket): Promise<string> {
  const line = await socket.send(invocation("1", "Ask")).skip();
  return JSON.parse(line!.replace("text ", "")).invocationId;
}

const replying =
  (reply: object): Script =>
  async (t) => {
    const socket = await t.client();
    await socket.send({ type: 3, invocationId: await question(socket), ...reply }).read();
  };

export const results: Table = {
  "the question": {
    ownServer: true,
    run: async (t) => {
      const line = await (await t.client()).send(invocation("1", "Ask")).read();
      const [, id] = /"s([\w-]{8}\w+)"/.exec(line) ?? [];
      if (id) t.name(id, "<server><count>");
    },
  },
  "an answer": replying({ result: "yes" }),
  ...inBothModes("an error", replying({ error: "No idea." })),
  "no result": replying({}),
  "a result of the wrong type": replying({ result: 5 }),
  "a call while the question is open": async (t) => {
    const socket = await t.client();
    await question(socket);
    await socket.send(invocation("2", "Add", 1, 2)).read();
  },
  "no answer": {
    profile: "brief",
    async run(t) {
      const socket = await t.client();
      await question(socket);
      await socket.readWithin(3);
    },
  },
  "an answer from another connection": async (t) => {
    const invocationId = await question(await t.client());
    const other = await t.client();
    await other.send({ type: 3, invocationId, result: "mine" }, invocation("2", "Add", 1, 2)).read();
  },
};
