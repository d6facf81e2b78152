import { createServer, implement } from "hubwire/server";
import { talk } from "./client.js";
import { demo } from "./contract.js";

const server = createServer();
server.map(
  "/demo",
  implement(demo, {
    add: (_call, a, b) => a + b,
    async *count(_call, n) {
      for (let i = 0; i < n; i++) yield i;
    },
    say: (call, text) => call.clients.all.said(text),
  }),
);

const { port } = await server.listen({ port: 0, host: "127.0.0.1" });
const url = `http://127.0.0.1:${port}/demo`;
console.log(JSON.stringify({ json: await talk(url, false), messagePack: await talk(url, true) }));
await server.close();
