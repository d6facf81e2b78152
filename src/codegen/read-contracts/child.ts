// The process that `loadContracts` starts.
import { register } from "node:module";
import { pathToFileURL } from "node:url";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { toError } from "../../contract/errors.js";
import { bigintsAsText } from "./definitions.js";
import { describeContracts } from "./describe.js";
import type { LoadResult } from "./load.js";
import type { Purpose } from "./model.js";

const [purpose, compiler, ...files] = process.argv.slice(2);
// A module that never finishes loading must not outlive the command.
process.once("disconnect", () => process.exit()).channel?.unref();
const { port1, port2: port } = new MessageChannel();
register("./hooks.js", import.meta.url, { data: { compiler, port }, transferList: [port] });

let result: LoadResult;
try {
  const exports: [string, unknown][] = [];
  for (const file of files) exports.push(...Object.entries(await import(pathToFileURL(file).href)));
  result = { model: describeContracts(exports, purpose as Purpose) };
} catch (error) {
  result = { problem: toError(error).message };
}
const read: string[] = [];
for (let next = receiveMessageOnPort(port1); next; next = receiveMessageOnPort(port1)) read.push(next.message);
process.send?.(JSON.stringify({ ...result, read }, bigintsAsText), () => process.exit());
