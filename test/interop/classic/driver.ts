import { AsyncQueue } from "../../support/async.js";

export const TRANSPORTS = ["webSockets", "serverSentEvents", "longPolling"] as const;
type Transport = (typeof TRANSPORTS)[number];

/** In place of the clients' own 2 to 5 seconds. */
export const RECONNECT_DELAY_MS = 50;

/** The events that a driven client listens for, by hub. */
export const EVENTS = { Room: ["said"], Clock: ["tick"] };

export interface Opening {
  transport: Transport | "auto";
  query?: Record<string, string>;
}

/** What a client reports by itself. */
export class Reports {
  readonly events = new AsyncQueue<{ hub: string; name: string; args: unknown[] }>();
  readonly changes = new AsyncQueue<string>();

  put(kind: "event" | "change", value: any) {
    (kind === "event" ? this.events : this.changes).put(value);
  }

  /** A client that polls may go back and forth before it settles. */
  async until(change: "reconnecting" | "reconnected" | "disconnected") {
    for (let next = await this.changes.take(); next !== change; next = await this.changes.take()) {
      if (next === "disconnected") throw new Error(`The client disconnected, and was never ${change}.`);
    }
    return change;
  }
}

/** A started classic client, which is stopped when the test ends. */
export interface ClassicClient {
  id: string;
  transport: string;
  reports: Reports;
  invoke(hub: string, name: string, ...args: unknown[]): Promise<{ result: unknown; progress: unknown[] }>;
  setState(hub: string, name: string, value: unknown): Promise<unknown>;
  getState(hub: string, name: string): Promise<unknown>;
  stop(): Promise<unknown>;
}

export type Open = (origin: string, opening: Opening) => Promise<ClassicClient>;
