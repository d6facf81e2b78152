import { contract, event, method, stream, typed } from "hubwire";
import { implement } from "hubwire/server";
import { expect, test } from "vitest";
import { range, take } from "../../../test/support/async.js";
import { invocation, RS, rawClient } from "../../../test/support/raw.js";
import { serve } from "../../../test/support/serve.js";

const desk = contract("Desk", {
  server: {
    echo: method({ args: [typed<string>()], returns: typed<string>() }),
    shout: method({ args: [typed<string>()] }),
    leave: method(),
    count: stream({ yields: typed<number>() }),
  },
  client: { heard: event({ args: [typed<string>()] }) },
});

async function start() {
  const aborted: boolean[] = [];
  const hub = implement(desk, {
    echo: (_call, text) => text,
    shout: (call, text) => call.clients.all.heard(text),
    leave(call) {
      call.connection.close();
      aborted.push(call.signal.aborted);
    },
    count: () => range(5000),
  });
  const { server, url } = await serve(hub);
  return { server, aborted, raw: await rawClient(url) };
}

test("the answers and events of one turn leave in order, in one write, counted in bytes", async () => {
  const { server, raw } = await start();
  raw.send(invocation("1", "echo", "é😀"), invocation("2", "shout", "all"), invocation("3", "echo", "c"));
  const messages = await take<any>(raw.messages, 4);
  expect(messages.map((message) => message.invocationId ?? message.target)).toEqual(["1", "heard", "2", "3"]);
  expect(messages[0].result).toBe("é😀");
  expect(server.stats()).toMatchObject({ writes: 1, messagesSent: 4, bytesSent: Buffer.byteLength(raw.frames[1]) });
});

test("a stream that never waits sends its first items early, and the rest in few writes", async () => {
  const { raw } = await start();
  raw.send({ ...invocation("1", "count"), type: 4 });
  expect((await take<any>(raw.messages, 5000)).map(({ item }) => item)).toEqual(range(5000));
  expect(raw.frames[1].split(RS).length).toBeLessThan(100);
  expect(raw.frames.length).toBeLessThan(12);
});

test("a handler that has not yet returned is aborted when its connection ends", async () => {
  const { raw, aborted } = await start();
  raw.send(invocation("1", "leave"));
  await raw.closed;
  expect(aborted).toEqual([true]);
});
