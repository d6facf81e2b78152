import { type Command, InvalidArgumentError } from "commander";
import { count, repeated, seconds } from "../parsers.js";
import { hubCommand, type ListenFlags, type StreamFlags } from "./flags.js";

const ARGS = "JSON, or else text; put string: or json: before one to force either";
const TIMEOUT = ["--timeout <seconds>", "give up after this long (default: never)", seconds] as const;
const STATUS = `
Exit status: 0 done, 1 bad usage, 3 could not connect, 4 not authorized,
5 the method failed, 6 cut short, 130 interrupted.`;

// Loaded late, so that help and other commands do not wait for the client's code.
const run =
  (command: "call" | "stream" | "listen") =>
  async (url: string, method: string, words: string[], flags: StreamFlags & ListenFlags) =>
    (await import("./run.js"))[command](url, method, words, flags);
const help = (...examples: string[]) => `\nExamples:\n${examples.map((line) => `  $ ${line}\n`).join("")}${STATUS}`;

export function addCallCommands(program: Command): void {
  hubCommand(program, "call")
    .summary("call a method of any SignalR hub")
    .description("Call a hub's method, and print its result as one line of JSON.")
    .argument("<method>", "the method's name", name)
    .argument("[args...]", ARGS)
    .option(...TIMEOUT)
    .addHelpText(
      "after",
      help(
        "hubwire call http://localhost:5000/chat Say lobby 'Hello there'",
        `hubwire call http://localhost:5000/shop Order string:1042 '{"quantity":2}'`,
      ),
    )
    .action(run("call"));

  hubCommand(program, "stream")
    .summary("print the items of a hub's stream")
    .description("Call a streaming method, and print each item as a line of JSON.")
    .argument("<method>", "the method's name", name)
    .argument("[args...]", ARGS)
    .option("-n, --count <number>", "stop after this many items", count)
    .option("--named", 'print {"time":…,"METHOD":item}, which names the series of a chart')
    .option(...TIMEOUT)
    .addHelpText(
      "after",
      help(
        "hubwire stream http://localhost:5000/chat Count 10",
        "hubwire stream http://localhost:5000/plant Pressure --named | hubwire dashboard -",
      ),
    )
    .action(run("stream"));

  hubCommand(program, "listen")
    .summary("print the events that a hub sends")
    .description('Print each event of a hub as a line of JSON, {"time":…,"EVENT":value}, and reconnect when needed.')
    .argument("[method]", "a method to call on each new connection, to join a group, say", name)
    .argument("[args...]", ARGS)
    .option("-e, --event <name>", "only this event, in any case; can be repeated", repeated)
    .option("-n, --count <number>", "stop after this many events", count)
    .option("--names <a,b>", "keys for an event's several arguments (default: arg1,arg2,…)", names)
    .option(...TIMEOUT)
    .addHelpText(
      "after",
      help(
        "hubwire listen http://localhost:5000/chat Join lobby --event message --count 5",
        "hubwire listen http://localhost:5000/plant | hubwire dashboard -",
      ),
    )
    .action(run("listen"));
}

function name(text: string): string {
  if (text !== "") return text;
  throw new InvalidArgumentError("Give the name of a method.");
}

function names(text: string): string[] {
  const list = text.split(",").map((key) => key.trim());
  if (new Set(list).size === list.length) return list;
  throw new InvalidArgumentError("Give each name once.");
}
