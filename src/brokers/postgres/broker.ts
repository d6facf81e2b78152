import { BACKPLANE_OPTIONS, type BrokerBackplaneOptions, brokerBackplane } from "../../cluster/backplane.js";
import type { Broker, BrokerConnection, BrokerHost } from "../../cluster/broker.js";
import type { Backplane } from "../../hub/routing/router.js";
import { Batcher } from "./batcher.js";
import { PostgresConnection } from "./connection.js";
import { BACKPLANE, NOTIFY } from "./format.js";
import { type ChannelMessage, encodeMessages, forEachMessage } from "./messages.js";
import { type PostgresOptions, type PostgresSettings, type PostgresTarget, settingsOf } from "./options.js";
import { presenceTable, type Watchers } from "./presence.js";
import { keyOf, NOW } from "./schema.js";

/** The options of `postgresBackplane`. */
export interface PostgresBackplaneOptions extends PostgresOptions, BrokerBackplaneOptions {}

/** Begins the tag of a notice with messages, and is followed by their sender. Any other tag is a hub's key. */
const FROM = "from:";

/**
 * Joins the servers that use the same Postgres database. Make one for each server.
 *
 * @example
 * const server = createServer({ backplane: postgresBackplane("postgres://app@localhost/shop") });
 */
export function postgresBackplane(target: PostgresTarget, options: PostgresBackplaneOptions = {}): Backplane {
  const settings = settingsOf(target, options, "postgresBackplane", BACKPLANE_OPTIONS);
  const { schema: _, listenUrl: _url, maxConnections: _max, ...others } = options;
  return brokerBackplane(postgresBroker(settings), others);
}

/** @internal */
export function postgresBroker(settings: PostgresSettings): Broker {
  return { name: "Postgres", connect: (host) => connect(settings, host) };
}

/**
 * All channels share one of Postgres, and each server picks out its own. Postgres wakes every listener for every
 * notification in any case, and compares it with each of that listener's channels.
 */
function connect(settings: PostgresSettings, { serverId, logger, setConnected }: BrokerHost): BrokerConnection {
  const ownTag = FROM + keyOf(serverId);
  const subscriptions = new Map<string, { readonly receive: (data: Uint8Array) => void }>();
  const watchers: Watchers = new Map();

  function deliver(channel: string, data: Uint8Array): void {
    try {
      subscriptions.get(channel)?.receive(data);
    } catch (err) {
      logger.error({ err, channel }, "A message from Postgres could not be handled.");
    }
  }

  const postgres = new PostgresConnection(settings, {
    part: BACKPLANE,
    logger,
    onChange: setConnected,
    receiver: {
      wants: (tag) => (tag.startsWith(FROM) ? tag !== ownTag : watchers.has(tag)),
      receive: (tag, body) => (tag.startsWith(FROM) ? forEachMessage(body, deliver) : watchers.get(tag)?.(body)),
    },
  });
  const outgoing = new Batcher(
    async (messages: ChannelMessage[]) => void (await postgres.notify(NOTIFY, ownTag, encodeMessages(messages))),
  );

  return {
    publish: (channel, data) => outgoing.add([channel, data], channel.length + data.length),
    subscribe(channel, receive) {
      const own = { receive };
      // A name comes back from UTF-8 with U+FFFD for half a surrogate pair.
      const name = channel.replace(/\p{Cs}/gu, "\ufffd");
      subscriptions.set(name, own);
      const ready = postgres.listening();
      ready.catch(() => {});
      return { ready, stop: () => void (subscriptions.get(name) === own && subscriptions.delete(name)) };
    },
    lease: (name, ttlMs) => postgres.write<boolean>("hubwire_lease", [keyOf(name), serverId, Math.ceil(ttlMs)]),
    appendLog: (name, entries) =>
      postgres.write("hubwire_append_log", [keyOf(name), JSON.stringify(entries.map((it) => JSON.stringify(it)))]),
    readLog: (name, withinMs) =>
      postgres.read(
        `SELECT concat('[', string_agg(entry, ','), ']') FROM ${postgres.schema}.hubwire_logs
         WHERE log = $1 AND time >= ${NOW} - $2::float8`,
        [keyOf(name), withinMs],
      ),
    presence: (hub) => presenceTable(postgres, watchers, hub, serverId),
    close: () => outgoing.settled().then(() => postgres.close()),
  };
}
