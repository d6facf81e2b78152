export { type PostgresBackplaneOptions, postgresBackplane } from "./brokers/postgres/broker.js";
export type { PostgresOptions, PostgresTarget } from "./brokers/postgres/options.js";
export { postgresStore } from "./stores/postgres/index.js";
