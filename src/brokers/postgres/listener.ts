import { localError } from "../../contract/errors.js";
import { randomId } from "../../util/bytes.js";
import type { PostgresTarget } from "./options.js";
import { quoteName } from "./schema.js";
import { Session, startDeadline } from "./session.js";

/** Postgres signals a listener before it answers the notifier, so this only has to cover the network. */
const PROBE_MS = 1500;
/** A pooler's connection keeps a LISTEN that it was given, so one process always tries the same channel. */
const PROBE_CHANNEL = `hubwire_probe_${randomId(9)}`;
/** Postgres keeps every notification until all listeners have read it, so it must drop one that has stopped reading. */
const DROP_STALLED = "SET tcp_user_timeout = 30000";

const POOLER =
  "LISTEN does not work through this connection to Postgres, which leads to a pooler in transaction mode, such as " +
  "PgBouncer. Give listenUrl (for a command, --postgres-listen) a URL that reaches Postgres directly.";
const ELSEWHERE =
  "The connection that listens hears nothing from the others. Give listenUrl (for a command, --postgres-listen) a URL " +
  "of the same database, on its primary.";

interface ListenerOptions {
  readonly channel: string;
  /** Sends a notification over another connection. */
  notify(channel: string, payload: string): Promise<unknown>;
  receive(payload: string): void;
}

/** Opens a connection that listens, and proves that it hears: behind a pooler, LISTEN succeeds and nothing arrives. */
export async function openListener(target: PostgresTarget, options: ListenerOptions): Promise<Session> {
  const session = new Session(target, "hubwire listener");
  await session.open();
  try {
    await probe(session, options.notify);
    session.client.on("notification", ({ channel, payload = "" }) => {
      if (channel === options.channel && !session.ended) options.receive(payload);
    });
    await session.query(`LISTEN ${quoteName(options.channel)}`);
    // Some systems and hosted services do not have the setting.
    await session.query(DROP_STALLED).catch(() => {});
    if (session.ended) throw session.ended;
    return session;
  } catch (error) {
    await session.close();
    throw error;
  }
}

async function probe(session: Session, notify: ListenerOptions["notify"]): Promise<void> {
  const token = randomId(9);
  let settle: (heard: boolean) => void;
  const outcome = new Promise<boolean>((resolve) => (settle = resolve));
  session.client.on("notification", ({ payload }) => payload === token && settle(true));
  await session.query(`LISTEN ${quoteName(PROBE_CHANNEL)}`);
  await notify(PROBE_CHANNEL, token);
  // No statement may run meanwhile, since a pooler passes notifications on for as long as one does.
  const heard = await outcome.finally(startDeadline(PROBE_MS, () => settle(false)));
  await session.query(`UNLISTEN ${quoteName(PROBE_CHANNEL)}`);
  if (heard) return;
  // A pooler makes up the process id that it gives a client. So does one in session mode, where LISTEN works.
  const { processID } = session.client as { processID?: number };
  const isDirect = (await session.query("SELECT pg_backend_pid()::text")) === `${processID}`;
  throw localError("STORE_UNAVAILABLE", isDirect ? ELSEWHERE : POOLER);
}
