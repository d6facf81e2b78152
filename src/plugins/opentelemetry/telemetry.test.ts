import { once } from "node:events";
import { context, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { W3CTraceContextPropagator } from "@opentelemetry/core";
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from "@opentelemetry/sdk-metrics";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { contract, HubError, method, stream } from "hubwire";
import { messagePack } from "hubwire/messagepack";
import { telemetry, traceHeaders } from "hubwire/opentelemetry";
import { type HubOptions, implement, type ServerOptions } from "hubwire/server";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { failure } from "../../../test/support/async.js";
import { rawClient } from "../../../test/support/raw.js";
import { serve } from "../../../test/support/serve.js";

context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
propagation.setGlobalPropagator(new W3CTraceContextPropagator());

const shop = contract("Shop", {
  server: { buy: method(), crash: method(), watch: stream({ yields: z.number() }) },
});
const REQUEST = { traceId: "1".repeat(32), spanId: "2".repeat(16) };
const headers = { traceparent: `00-${REQUEST.traceId}-${REQUEST.spanId}-01` };

async function start(hubOptions: HubOptions<typeof shop> = {}, options: ServerOptions = {}) {
  const spans = new InMemorySpanExporter();
  const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] });
  const exporter = new InMemoryMetricExporter(AggregationTemporality.CUMULATIVE);
  const meterProvider = new MeterProvider({ readers: [new PeriodicExportingMetricReader({ exporter })] });
  onTestFinished(() => meterProvider.shutdown());
  const tracer = tracerProvider.getTracer("shop");
  const hub = implement(
    shop,
    {
      async buy() {
        await undefined;
        tracer.startSpan("charge").end();
      },
      crash: () => Promise.reject(new RangeError("Secret")),
      async *watch({ signal }) {
        yield 1;
        if (!signal.aborted) await once(signal, "abort");
        signal.throwIfAborted();
      },
    },
    hubOptions,
  );
  const named = (name: string) => spans.getFinishedSpans().find((span) => span.name === name);
  return {
    ...(await serve(hub, { filters: [telemetry({ meterProvider, tracerProvider })], ...options })),
    tracer,
    named,
    async span(name: string) {
      await expect.poll(() => named(name)).toBeDefined();
      return named(name)!;
    },
    async metric(name: string) {
      await meterProvider.forceFlush();
      const scopes = exporter.getMetrics().at(-1)?.scopeMetrics;
      const found = scopes?.find(({ scope }) => scope.name === "Microsoft.AspNetCore.Http.Connections");
      const metric = found?.metrics.find(({ descriptor }) => descriptor.name === `signalr.server.${name}`);
      return { unit: metric?.descriptor.unit, points: metric?.dataPoints };
    },
  };
}

test.each([
  ["WebSockets", "web_sockets"],
  ["ServerSentEvents", "server_sent_events"],
  ["LongPolling", "long_polling"],
] as const)("a connection over %s is counted and timed under ASP.NET Core's names", async (transport, tag) => {
  const { client, metric, span } = await start();
  const hub = client({ transports: [transport] });
  await hub.start();
  const attributes = { "signalr.transport": tag };
  expect(await metric("active_connections")).toMatchObject({
    unit: "{connection}",
    points: [{ attributes, value: 1 }],
  });
  await hub.close();
  await span("Shop/OnDisconnectedAsync");
  expect(await metric("active_connections")).toMatchObject({ points: [{ attributes, value: 0 }] });
  expect(await metric("connection.duration")).toMatchObject({
    unit: "s",
    points: [{ attributes: { ...attributes, "signalr.connection.status": "normal_closure" }, value: { count: 1 } }],
  });
});

test.each(["timeout", "app_shutdown"])("a duration can have the status %s", async (status) => {
  const { url, server, metric } = await start({}, status === "timeout" ? { clientTimeoutMs: 20 } : {});
  const raw = await rawClient(url);
  raw.send({ type: 6 });
  await (status === "timeout" ? raw.closed : server.close());
  const { points } = await metric("connection.duration");
  expect(points).toMatchObject([{ attributes: { "signalr.connection.status": status } }]);
});

test("a connection that a hook refuses does not stay counted", async () => {
  const { url, metric, span } = await start({ onConnected: () => Promise.reject(new HubError("No.")) });
  await (await rawClient(url)).closed;
  expect((await metric("active_connections")).points).toMatchObject([{ value: 0 }]);
  expect((await span("Shop/OnConnectedAsync")).attributes["error.type"]).toBe("HubError");
});

test("a connection to several modules counts once, and has a span for each", async () => {
  const { server, url, metric, span } = await start();
  const part = (name: string) => implement(contract(name, { server: {} }), {});
  server.map("/hubs", [part("A"), part("B")]);
  await rawClient(`${url}s`);
  await Promise.all([span("A/OnConnectedAsync"), span("B/OnConnectedAsync")]);
  expect((await metric("active_connections")).points).toMatchObject([{ value: 1 }]);
});

test.each([
  ["JSON", undefined],
  ["MessagePack", messagePack],
])("in %s, a call's span is the child of the client's and the parent of its handler's", async (_, protocol) => {
  const { client, tracer, span } = await start();
  const hub = client({ protocol, headers, messageHeaders: traceHeaders });
  const click = tracer.startSpan("click");
  // Made before the connection is open, so it is sent later and from another context.
  await context.with(trace.setSpan(context.active(), click), () => hub.server.buy());
  const buy = await span("Shop/buy");
  expect(buy).toMatchObject({
    kind: SpanKind.SERVER,
    instrumentationScope: { name: "Microsoft.AspNetCore.SignalR.Server" },
    parentSpanContext: { traceId: click.spanContext().traceId, spanId: click.spanContext().spanId },
    links: [{ context: REQUEST }],
  });
  expect(buy.attributes).toEqual({ "rpc.system": "signalr", "rpc.service": "Shop", "rpc.method": "buy" });
  expect((await span("charge")).parentSpanContext?.spanId).toBe(buy.spanContext().spanId);
});

test("hooks, and calls with no valid trace context, start traces of their own", async () => {
  const { client, span } = await start();
  const hub = client({ headers, messageHeaders: () => ({ traceparent: "nonsense" }) });
  await hub.server.buy();
  await hub.close();
  const spans = await Promise.all(["OnConnectedAsync", "buy", "OnDisconnectedAsync"].map((it) => span(`Shop/${it}`)));
  expect(spans.map((it) => it.parentSpanContext)).toEqual([undefined, undefined, undefined]);
  expect(spans.map((it) => it.kind)).toEqual([SpanKind.INTERNAL, SpanKind.SERVER, SpanKind.INTERNAL]);
});

test("a failed call's span has the error's type, and not its text", async () => {
  const { client, span } = await start();
  await failure(client().server.crash());
  const { status, attributes } = await span("Shop/crash");
  expect([status, attributes["error.type"]]).toEqual([{ code: SpanStatusCode.ERROR }, "RangeError"]);
});

test("a stream's span lasts until its end, and a cancel is no failure", async () => {
  const { client, span, named } = await start();
  const items = client().server.watch();
  await items.next();
  expect(named("Shop/watch")).toBeUndefined();
  await items.return?.();
  expect((await span("Shop/watch")).status.code).toBe(SpanStatusCode.UNSET);
});

test("a stream over plain HTTP continues its request's trace", async () => {
  const { url, span, metric } = await start({ httpStreams: true });
  await (await fetch(`${url}/stream/watch`, { headers })).body?.cancel();
  expect((await span("Shop/watch")).parentSpanContext).toMatchObject(REQUEST);
  expect((await metric("active_connections")).points).toMatchObject([{ attributes: { "signalr.transport": "http" } }]);
});

test("with no SDK, calls work as before", async () => {
  const { client } = await start({}, { filters: [telemetry()] });
  expect(await client({ messageHeaders: traceHeaders }).server.buy()).toBeUndefined();
});
