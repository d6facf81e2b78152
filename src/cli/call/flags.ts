import { type Command, InvalidArgumentError, Option } from "commander";
import type { TransportName } from "../../client/index.js";
import { TRANSPORTS } from "../../protocol/negotiation.js";
import { repeated } from "../parsers.js";

const SHORT_NAMES: Record<string, string> = { ws: "websockets", sse: "serversentevents" };

export interface HubFlags {
  token?: string;
  header?: string[];
  transport?: TransportName;
  protocol: "json" | "messagepack";
  /** In seconds. */
  timeout?: number;
}

export interface StreamFlags extends HubFlags {
  count?: number;
  named?: boolean;
}

export interface ListenFlags extends HubFlags {
  count?: number;
  event?: string[];
  names?: string[];
}

/** Adds a command with the URL and the flags that every command for a hub has. */
export function hubCommand(program: Command, name: string): Command {
  return (
    program
      .command(name)
      .argument("<url>", "the hub's address, such as http://localhost:5000/chat")
      // Not HUBWIRE_TOKEN, which is the dashboard's secret: this command is often piped into the dashboard.
      .addOption(new Option("--token <token>", "bearer token").env("HUBWIRE_ACCESS_TOKEN"))
      .option("-H, --header <header>", "'Name: value' for every request; can be repeated", repeated)
      .option("--transport <name>", "only this one: websockets, sse or longpolling", transport)
      .option("--protocol <name>", "json or messagepack", protocol, "json")
      // The error for an unknown option quotes its value too, which would print the secret of a misspelt --token=….
      .configureOutput({ outputError: (text, write) => write(text.replace(/(unknown option '[^=\n]*)=.*/, "$1'")) })
  );
}

function transport(text: string): TransportName {
  const given = text.toLowerCase().replaceAll("-", "");
  const found = TRANSPORTS.find((name) => name.toLowerCase() === (SHORT_NAMES[given] ?? given));
  if (found) return found;
  throw new InvalidArgumentError("Give websockets, sse or longpolling.");
}

function protocol(text: string): HubFlags["protocol"] {
  const given = text.toLowerCase();
  if (given === "json" || given === "messagepack") return given;
  throw new InvalidArgumentError("Give json or messagepack.");
}
