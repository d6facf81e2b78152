import { contract, method, optional, subscription } from "hubwire";
import { type Call, type HubOptions, implement, type ServerOptions, type TopicOptions } from "hubwire/server";
import { vi } from "vitest";
import { z } from "zod";
import { startProxy } from "../../support/proxy.js";
import { open, serve } from "../../support/serve.js";

export const news = contract("News", {
  server: {
    follow: subscription({ args: [z.string()], yields: z.int() }),
    texts: subscription({ args: [optional(z.string().default("texts"))], yields: z.string() }),
    hold: method(),
  },
});

interface Setup {
  topic?: TopicOptions<any>;
  hub?: HubOptions<typeof news>;
  server?: ServerOptions;
}

/** Serves topics by name. `admit` runs in each subscription's handler, and `hold` is the handler of a plain call. */
export async function serveNews(setup: Setup = {}) {
  const admit = vi.fn((_call: Call<typeof news>, _name: string): unknown => undefined);
  const hold = vi.fn((): unknown => undefined);
  const topic = (name: string) => served.server.topic<any>(name, setup.topic);
  const follow = async (call: Call<typeof news>, name: string) => {
    await admit(call, name);
    return topic(name);
  };
  const served = await serve(implement(news, { follow, texts: follow, hold }, setup.hub), setup.server);
  return { ...served, topic, admit, hold };
}

/** A client behind a proxy, for which every cut means a fresh connection. */
export async function behindProxy(port: number, options: Parameters<typeof open<typeof news>>[2] = {}) {
  const proxy = await startProxy(port);
  const url = `http://127.0.0.1:${proxy.port}/hub`;
  const client = open(news, url, { retry: () => 5, statefulReconnect: false, ...options });
  return {
    proxy,
    client,
    /** Keeps the client away while something happens. */
    async away(meanwhile: () => unknown) {
      proxy.refuse(true);
      proxy.cut();
      await meanwhile();
      proxy.refuse(false);
    },
  };
}

export const subscribing = (invocationId: string, target: string, ...args: unknown[]) => ({
  type: 4,
  invocationId,
  target,
  arguments: args,
});
