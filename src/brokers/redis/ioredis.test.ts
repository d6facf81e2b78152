import { redisBackplane, redisStore } from "hubwire/redis";
import { expect, test, vi } from "vitest";

const installed = vi.hoisted(() => ({ version: undefined as string | undefined }));

vi.mock("../../adapters/node/require-peer.js", () => ({
  requirePeer() {
    if (!installed.version) throw new Error("Cannot find module 'ioredis'");
    return installed;
  },
}));

test.each([redisBackplane, redisStore])("without ioredis, $name says how to get it", (make) => {
  installed.version = undefined;
  expect(() => make("redis://127.0.0.1:0")).toThrow("npm install ioredis");
});

test.each(["4.28.5", "5.2.6"])("ioredis %s is refused, with the version that is needed", (version) => {
  installed.version = version;
  expect(() => redisStore("redis://127.0.0.1:0")).toThrow(`needs ioredis 5.3 or later, and ${version} is installed`);
});
