import { randomUUID } from "node:crypto";
import type { Contract } from "hubwire";
import { onTestFinished } from "vitest";
import { reference } from "../../fixtures/reference-hub/contract.js";
import { AsyncQueue } from "../../support/async.js";
import type { Client, Driver, OpenOptions, Pair } from "../../support/drivers.js";

export interface Setup extends Pair {
  /** Of a reference hub. Asked for when each test runs, so the server may start in a hook. */
  url(): string;
  driver: Driver;
  /** Leaves out the scenarios that only Hubwire's server can pass. */
  aspNetCore?: boolean;
}

export interface JoinedClient extends Client {
  /** The connection's id, as the connected hook sent it. */
  id(): Promise<string>;
  messages: AsyncQueue<string>;
}

interface JoinOptions extends Partial<Pick<OpenOptions, "skipNegotiation" | "statefulReconnect">> {
  query?: Record<string, string>;
  contract?: Contract;
  question?(text: string): unknown;
}

/** Connects a client that is closed when the test ends. */
export async function join(setup: Setup, { query, contract = reference, question, ...rest }: JoinOptions = {}) {
  const { driver, transport, protocol } = setup;
  const messages = new AsyncQueue<string>();
  const welcomes = new AsyncQueue<string>();
  const handlers = {
    welcome: (id: string) => welcomes.put(id),
    message: (text: string) => messages.put(text),
    ...(question && { question }),
  };
  const url = query ? `${setup.url()}?${new URLSearchParams(query)}` : setup.url();
  const client = await driver.open(url, { transport, protocol, contract, handlers, ...rest });
  onTestFinished(() => client.close());
  let id: Promise<string> | undefined;
  return { ...client, messages, id: () => (id ??= welcomes.take()) } satisfies JoinedClient;
}

/** A name that no other test uses, on a server that all of them share. */
export const unique = () => randomUUID();
