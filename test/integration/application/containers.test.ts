import "reflect-metadata";
import { readFileSync } from "node:fs";
import { Inject, Injectable, Module, Scope } from "@nestjs/common";
import { ContextIdFactory, ModuleRef, NestFactory, REQUEST } from "@nestjs/core";
import { asClass, asFunction, asValue, createContainer } from "awilix";
import { transformSync } from "esbuild";
import { contract, event, method, typed } from "hubwire";
import { type Call, createServer, type HubContext, implement } from "hubwire/server";
import { testHub } from "hubwire/testing";
import { expect, onTestFinished, test } from "vitest";
import { deferred } from "../../support/async.js";
import { open } from "../../support/serve.js";
import { reaches } from "../../support/states.js";

const orders = contract("Orders", {
  server: { place: method({ args: [typed<string>()], returns: typed<string>() }) },
  client: { placed: event({ args: [typed<string>()] }) },
});

class Notifier {
  readonly #hub: HubContext<typeof orders>;
  constructor({ hub }: { hub: HubContext<typeof orders> }) {
    this.#hub = hub;
  }
  announce(item: string) {
    this.#hub.clients.all.placed(item);
  }
}

test("Awilix gives each call a scope, and a singleton holds the hub before it is mapped", async () => {
  class OrderHandlers {
    constructor(readonly cradle: { notifier: Notifier; transaction: { id: number }; call: Call }) {}
    place(_call: Call, item: string) {
      const { notifier, transaction, call } = this.cradle;
      notifier.announce(item);
      return `${call.user?.id} in ${transaction.id}`;
    }
  }
  const server = createServer();
  const ended: number[] = [];
  let begun = 0;
  const container = createContainer({ strict: true }).register({
    hub: asValue(server.hub(orders)),
    notifier: asClass(Notifier).singleton(),
    transaction: asFunction(() => ({ id: ++begun }))
      .scoped()
      .disposer(({ id }) => ended.push(id)),
    handlers: asClass(OrderHandlers).scoped(),
  });
  container.resolve("notifier");
  const ordersHub = implement(orders, (call) => {
    const scope = container.createScope().register({ call: asValue(call) });
    return Object.assign(scope.resolve<OrderHandlers>("handlers"), { [Symbol.asyncDispose]: () => scope.dispose() });
  });
  const hub = testHub(ordersHub, server);
  onTestFinished(hub.close);
  const ann = await hub.connect({ user: { id: "ann" } });
  const bob = await hub.connect({ user: { id: "bob" } });

  expect([await ann.server.place("tea"), await bob.server.place("jam")]).toEqual(["ann in 1", "bob in 2"]);
  expect(ended).toEqual([1, 2]);
  expect(await bob.next("placed")).toEqual(["tea"]);
});

test("the manual's Awilix snippet runs with the manual's own class", async () => {
  const page = readFileSync(new URL("../../../docs/application.md", import.meta.url), "utf8");
  const [first = "", awilix] = [...page.matchAll(/```ts\n(.*?)```/gs)].map(([, code]) => code);
  const source = `${first.split("const server")[0]}${awilix}`.replace(/^import .*/gm, "");
  class OrderDesk {
    place = (user: string, item: string) => `${item} for ${user}`;
  }
  const server = createServer();
  const scope = { asFunction, asValue, createContainer, implement, orders, OrderDesk, server };
  const run = new Function(...Object.keys(scope), `${transformSync(source, { loader: "ts" }).code}; return ordersHub`);
  const hub = testHub<typeof orders>(run(...Object.values(scope)), server);
  onTestFinished(hub.close);
  expect(await (await hub.connect({ user: { id: "ann" } })).server.place("tea")).toBe("tea for ann");
});

test("NestJS makes request-scoped handlers for each call, and closes the hubs with the application", async () => {
  const hubs = createServer({ authenticate: ({ query }) => ({ id: query.get("name") ?? "" }) });
  let made = 0;
  class OrderHandlers {
    readonly id = ++made;
    constructor(
      readonly notifier: Notifier,
      readonly request: Call,
    ) {}
    place(_call: Call, item: string) {
      this.notifier.announce(item);
      return `${this.request.user?.id} in ${this.id}`;
    }
  }
  class AppModule {
    constructor(readonly moduleRef: ModuleRef) {}
    onModuleInit() {
      const ordersHub = implement(orders, (call) => {
        const context = ContextIdFactory.create();
        this.moduleRef.registerRequestByContextId(call, context);
        return this.moduleRef.resolve(OrderHandlers, context);
      });
      hubs.map("/orders", ordersHub);
    }
    beforeApplicationShutdown() {
      return hubs.close();
    }
  }
  // Applied by hand, since the project compiles no decorators.
  Inject(Notifier)(OrderHandlers, undefined, 0);
  Inject(REQUEST)(OrderHandlers, undefined, 1);
  Injectable({ scope: Scope.REQUEST })(OrderHandlers);
  Inject(ModuleRef)(AppModule, undefined, 0);
  const notifier = { provide: Notifier, useFactory: () => new Notifier({ hub: hubs.hub(orders) }) };
  Module({ providers: [OrderHandlers, notifier] })(AppModule);

  const app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
  hubs.attach(app.getHttpServer());
  await app.listen(0, "127.0.0.1");
  onTestFinished(() => app.close());
  const url = `${await app.getUrl()}/orders`;
  const heard = deferred<string>();
  const ann = open(orders, url, { query: { name: "ann" } });
  const bob = open(orders, url, { query: { name: "bob" }, handlers: { placed: heard.resolve } });
  await bob.start();

  expect([await ann.server.place("tea"), await bob.server.place("jam")]).toEqual(["ann in 1", "bob in 2"]);
  expect(await heard.promise).toBe("tea");
  await Promise.all([reaches(ann, "reconnecting"), app.close()]);
});
