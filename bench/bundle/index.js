import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { table } from "../harness/report.js";

const TARGET_BYTES = 10_000;
const CLIENTS = [
  { name: "Hubwire", entry: 'export { connect } from "hubwire/client";' },
  { name: "@microsoft/signalr", entry: 'export { HubConnectionBuilder } from "@microsoft/signalr";' },
];
/** A file belongs to the first part that matches its path. */
const PARTS = [
  [
    "Calls, streams, uploads and handlers",
    /\/(calls|client-connection|omitted-arguments|proxy|handlers|arguments|queue|source)\.js$/,
  ],
  ["Handshake, stateful reconnect and heartbeat", /\/(session|outbox|heartbeat|replay|handshake)\.js$/],
  ["Negotiating, three transports and tokens", /\/(negotiate|http|open|socket-web|negotiation)\.js$/],
  ["Retries, states and waiting calls", /\/(connection|base-connection|waiting-calls|retry)\.js$/],
  ["JSON, framing and message checks", /\/(json|reader|validate|codec|messages)\.js$/],
  ["Dates, bytes, bigints and key case", /\/(derive|shape|revive|zod|arktype|description)\.js$/],
  ["Contract checks and validation", /\/(contract|parse|issues)\.js$/],
  ["The rest: options, errors and logging", /./],
];

const bytes = (count) => `${count.toLocaleString("en-US")} bytes`;

export default {
  id: "bundle",
  title: "Browser client with JSON, bundled and minified by esbuild",

  async run() {
    const sizes = await Promise.all(CLIENTS.map(measure));
    const rows = sizes.map(({ name, minified, gzipped }) => [name, bytes(minified), bytes(gzipped)]);
    const [ours, stock] = sizes;
    const holds = ours.gzipped <= TARGET_BYTES;
    const verdict =
      `Hubwire's client is ${(ours.gzipped / stock.gzipped).toFixed(2)} of the stock client's size. ` +
      `The target of at most ${bytes(TARGET_BYTES)} ${holds ? "holds" : "is MISSED"}.`;
    const tables = [
      table([["Client", "Minified", "Gzipped"], ...rows]),
      table([["Part", "Minified"], ...partsOf(ours)]),
    ];
    return { text: [...tables, verdict].join("\n\n"), holds };
  },
};

function partsOf({ inputs }) {
  const sums = PARTS.map(() => 0);
  for (const [path, { bytesInOutput }] of Object.entries(inputs)) {
    sums[PARTS.findIndex(([, files]) => files.test(path))] += bytesInOutput;
  }
  return PARTS.map(([name], at) => [name, bytes(sums[at])]);
}

async function measure({ name, entry }) {
  const { build } = await import("esbuild");
  const { outputFiles, metafile } = await build({
    stdin: { contents: entry, resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
    bundle: true,
    minify: true,
    format: "esm",
    platform: "browser",
    target: "es2022",
    // The project's own tsconfig would lead `hubwire/*` to the sources, and users get what is built.
    tsconfigRaw: {},
    write: false,
    metafile: true,
  });
  const { contents } = outputFiles[0];
  const [{ inputs }] = Object.values(metafile.outputs);
  return { name, inputs, minified: contents.length, gzipped: gzipSync(contents, { level: 9 }).length };
}
