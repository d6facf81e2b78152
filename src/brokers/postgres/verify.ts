import { PostgresConnection } from "./connection.js";
import type { PostgresSettings } from "./options.js";
import type { Part } from "./schema.js";

/** Connects once, as a server would, and rejects with what is wrong. A server itself logs that, and keeps trying. */
export async function verifyPostgres(settings: PostgresSettings, ...parts: Part[]): Promise<void> {
  const logger = { debug() {}, warn() {}, error() {} };
  for (const part of parts) {
    const postgres = new PostgresConnection(settings, { part, logger, receiver: { wants: () => false, receive() {} } });
    await postgres.listening().finally(() => postgres.close());
  }
}
