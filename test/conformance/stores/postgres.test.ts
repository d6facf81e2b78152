import { randomUUID } from "node:crypto";
import { postgresStore } from "hubwire/postgres";
import { describe } from "vitest";
import { postgresServer, usePostgres } from "../../support/postgres.js";
import { testStore } from "./suite.js";

describe.skipIf(!postgresServer)("on Postgres", () => {
  const postgres = usePostgres();

  testStore("Postgres", () => {
    const schema = randomUUID();
    return {
      open: () => postgresStore(postgres.url, { schema }),
      wipe: () => postgres.sql(`DROP SCHEMA IF EXISTS "${schema}" CASCADE`),
      age: (_topic, ms) => postgres.sql(`UPDATE "${schema}".hubwire_entries SET time = time - $1`, ms),
    };
  });
});
