import type { Completion } from "../../protocol/messages.js";
import type { Relay } from "../../transport/sessions.js";
import type { Logger } from "../../util/logger.js";
import type { Counters } from "../counters.js";
import type { OutgoingMessage } from "../outbound/outgoing-message.js";
import type { CloseOptions, GroupEvent, Member, PresenceEvent } from "../types.js";

/** Who a message is for. */
export interface Target {
  readonly kind: "all" | "connections" | "groups" | "users";
  readonly names: readonly string[];
  /** Connection ids. */
  readonly except: readonly string[];
}

/** Reaches one hub's connections, wherever they are. A message gives its encoded bytes for any codec. */
export interface HubRouter {
  /** At most once, and in order for each sender. Never waits for a recipient. */
  send(target: Target, outgoing: OutgoingMessage): void;
  /** Sends an invocation to one connection and resolves with its answer. Rejects if it ends, or on `signal`. */
  ask(connectionId: string, invocationId: string, outgoing: OutgoingMessage, signal: AbortSignal): Promise<Completion>;
  /** Resolves once every later send to the group will reach the connection. */
  join(connectionId: string, group: string): Promise<void>;
  /** Resolves once no later send to the group will reach the connection. */
  leave(connectionId: string, group: string): Promise<void>;
  /** One entry for each of the target's connections. Like `count` and `close`, it ignores `except`. */
  members(target: Target): Promise<Member[]>;
  count(target: Target): Promise<number>;
  groupsOf(connectionId: string): Promise<string[]>;
  /** The ids of the users that have a connection. */
  users(): Promise<string[]>;
  /** Resolves once the target's connections have left the hub. */
  close(target: Target, reason: string | undefined, options: CloseOptions): Promise<void>;
  /** Reports changes in order, each after it has been made. Returns the way to stop. */
  watch(listener: (event: PresenceEvent) => unknown): () => void;
  /** Is told when this server maps the hub, and so begins to let users in. */
  mapped?(): void;
  /** Is told of each change to this server's connections, from inside the change. It must not throw. */
  changed?(change: Change): void;
  /** Resolves once other servers can reach a connection that has just entered. Its hooks and calls wait for that. */
  reachable?(member: Member): Promise<void>;
}

/** A connection enters before it joins any group, and has left them all when it exits. */
export type Change = GroupEvent | (Member & { readonly type: "enter" | "exit" });

/** The router of the connections on this server. */
export interface LocalHubRouter extends HubRouter {
  /** Reports that events for these connections may be lost for good, to the hub's hook and to the clients. */
  missedEvents(): void;
  /** A connection's user and groups at this very moment, unless it has ended. */
  placeOf(connectionId: string): { readonly userId: string | undefined; readonly groups: string[] } | undefined;
  /** Those of a target's connections that entered, or joined its one group, after this `performance.now()`. */
  joinedAfter(target: Target, time: number): string[];
}

type Work = (signal: AbortSignal) => unknown;

/** What a backplane is given of the server that it belongs to. */
export interface BackplaneHost {
  /** Its connections' tokens begin with it. */
  readonly id: string;
  readonly logger: Logger;
  readonly counters: Counters;
}

/** Joins the servers that serve the same hubs. Each server has its own. Make one with `hubwire/redis` or `brokerBackplane`. */
export interface Backplane {
  /** Only Hubwire makes backplanes: what they do is not public. */
  readonly "~backplane": true;
  /** @internal Called once, before all else. It may give the way to pass on requests for other servers' connections. */
  start?(host: BackplaneHost): Relay | undefined;
  /** @internal Called last, when the server's connections have ended. Resolves once what was sent has left. */
  close?(): Promise<void>;
  /** @internal Called once for each hub, with the router of the connections on this server. */
  open(hubName: string, local: LocalHubRouter): HubRouter;
  /** @internal Wraps a periodic task so that its runs do nothing, except on the one server that holds the name. */
  exclusive?(name: string, task: Work): Work;
}

/** One server on its own: every connection is local, and a send is delivered before it returns. */
export const memoryBackplane: Backplane = {
  "~backplane": true,
  open: (_hubName, local) => local,
  exclusive: (_name, task) => task,
};
