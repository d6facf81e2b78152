export { type AspNetBackplaneOptions, aspNetBackplane } from "./brokers/aspnet/index.js";
export { type RedisBackplaneOptions, redisBackplane } from "./brokers/redis/broker.js";
export type { RedisTarget } from "./brokers/redis/clients.js";
export { type RedisStoreOptions, redisStore } from "./stores/redis/index.js";
