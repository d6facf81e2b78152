import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import { checkOption } from "../../contract/option-checks.js";
import { checkUser } from "../../hub/auth/user-checks.js";
import type { HubHandle } from "../../hub/hub-instance.js";
import type { Hub } from "../../hub/implement.js";
import type { ServerOptions } from "../../server/options.js";
import { createServer, HubServer } from "../../server/server.js";
import { type TestClient, type TestClientOptions, testClient } from "./test-client.js";

const FOR_MODULES = "For modules, map the list on a server, and call testHub(contract, server) for each";

/** A hub under test, with all that `server.hub` offers. */
export interface TestHub<C extends Contract = Contract> extends HubHandle<C>, AsyncDisposable {
  readonly server: HubServer;
  /**
   * Connects a test client. Rejects if the hub's rule refuses it.
   * @example const ann = await testHub(chatHub).connect({ user: { id: "ann" } });
   */
  connect(options?: TestClientOptions<C>): Promise<TestClient<C>>;
  /**
   * Acts as if events for this hub had been lost between servers, so that its `onMissedEvents` and its clients' run.
   * @example testHub(chatHub).missEvents();
   */
  missEvents(): void;
  /** Closes the clients and the server. */
  close(): Promise<void>;
}

/**
 * Serves a hub in memory, through the real codec and dispatcher, on a new server with these options.
 *
 * @example
 * await using hub = testHub(chatHub);
 * const ann = await hub.connect();
 * await ann.server.say("lobby", "Hello");
 */
export function testHub<C extends Contract>(hub: Hub<C>, options?: ServerOptions): TestHub<C>;
/** The same, on an application's own server. A contract is enough if the server has already mapped its hub. */
export function testHub<C extends Contract>(hub: Hub<C> | C, server: HubServer): TestHub<C>;
export function testHub<C extends Contract>(hub: Hub<C> | C, where: ServerOptions | HubServer = {}): TestHub<C> {
  checkOption(!Array.isArray(hub), "What testHub is given", `one hub. ${FOR_MODULES}`);
  const isHub = "handlers" in Object(hub) || "client" in Object(hub);
  checkOption(isHub, "What testHub is given", "a hub from implement or inbox.hub, or a contract and then its server");
  const server = where instanceof HubServer ? where : createServer(where);
  const contract = "handlers" in hub ? hub.contract : hub;
  if (!server.pathOf(contract) && "handlers" in hub) server.map(`/${encodeURIComponent(contract.name)}`, hub);
  const path = server.pathOf(contract);
  if (!path) throw localError("INVALID_ARGUMENT", `${contract.name} is not mapped. Map it first, or pass its hub.`);

  const clients: TestClient<C>[] = [];
  const close = async (): Promise<void> => {
    await Promise.all(clients.map((client) => client.close()));
    // End dropped sessions here: they cannot get a Close, and the server would wait on a timer that may be faked.
    for (const session of path.endpoint.sessions.values()) if (session.state === "unlinked") session.destroy("lost");
    await server.close();
  };
  return {
    ...server.hub(contract),
    server,
    async connect(options) {
      checkOption(typeof (options?.user ?? {}) === "object", "user", 'an object, such as { id: "ann" }');
      if (options?.user) checkUser(options.user);
      const client = testClient(contract, path, options);
      clients.push(client);
      await client.start();
      return client;
    },
    missEvents: () => path.hubs.find(({ name }) => name === contract.name)?.instance.localRouter.missedEvents(),
    close,
    [Symbol.asyncDispose]: close,
  };
}
