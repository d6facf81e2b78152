import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { contract, event, method, stream } from "hubwire";
import { standIn } from "hubwire/testing";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { collect, deferred, failure } from "../../../test/support/async.js";
import { serve } from "../../../test/support/serve.js";

const orders = contract("Orders", {
  server: {
    total: method({ wireName: "GetTotal", returns: z.number() }),
    cancel: method({ args: [z.int()] }),
    history: stream({ yields: z.number() }),
  },
  client: { shipped: event({ wireName: "OrderShipped", args: [z.int()] }) },
});

test("a stand-in answers with the handlers that it has, and names those that it lacks", async () => {
  class Fake {
    #total = 42;
    total() {
      return this.#total;
    }
  }
  const { client, log } = await serve(standIn(orders, new Fake()));
  const { server } = client();
  expect(await server.total()).toBe(42);
  const message = "The stand-in for Orders has no handler for 'cancel'. Add one.";
  expect(await failure(server.cancel(1))).toMatchObject({ code: "NOT_IMPLEMENTED", message });
  expect(await failure(collect(server.history()))).toMatchObject({ code: "NOT_IMPLEMENTED" });
  expect(log.at("error")).toEqual([]);
});

test("a stock client takes it for its back end, and the test sends the events", async () => {
  const { url, server } = await serve(standIn(orders, { total: () => 42 }));
  const stock = new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None).build();
  onTestFinished(() => stock.stop());
  const shipped = deferred<number>();
  stock.on("OrderShipped", shipped.resolve);
  await stock.start();
  expect(await stock.invoke("GetTotal")).toBe(42);
  server.hub(orders).clients.all.shipped(7);
  expect(await shipped.promise).toBe(7);
});
