import type { MeterProvider, TracerProvider } from "@opentelemetry/api";
// A namespace import: a named one that an older version lacks would fail before the version check can explain it.
import * as api from "@opentelemetry/api";
import type { HubError } from "../../contract/errors.js";
import { checkPeer } from "../../contract/peer-version.js";
import type { Filter, Next } from "../../hub/filters.js";
import type { Call, Connection, DisconnectReason } from "../../hub/types.js";

// ASP.NET Core's names, so that dashboards and alerts made for it work unchanged.
const METER = "Microsoft.AspNetCore.Http.Connections";
const TRACER = "Microsoft.AspNetCore.SignalR.Server";
const TRANSPORTS = {
  WebSockets: "web_sockets",
  ServerSentEvents: "server_sent_events",
  LongPolling: "long_polling",
  Http: "http",
};
const STATUSES: Partial<Record<DisconnectReason, string>> = {
  timeout: "timeout",
  slow: "timeout",
  shutdown: "app_shutdown",
};
/** Connections last far longer than the requests that the default buckets are made for. */
const DURATION_BUCKETS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300];

/** Where telemetry goes. Both default to the globally registered providers. */
export interface TelemetryOptions {
  readonly meterProvider?: MeterProvider | undefined;
  readonly tracerProvider?: TracerProvider | undefined;
}

/**
 * A filter that reports connections as metrics, and calls and hooks as spans. Put it first among the server's filters.
 *
 * @example
 * createServer({ filters: [telemetry()] });
 */
export function telemetry(options: TelemetryOptions = {}): Filter {
  checkPeer(api.metrics !== undefined, "hubwire/opentelemetry", "@opentelemetry/api 1.3");
  const tracer = (options.tracerProvider ?? api.trace).getTracer(TRACER);
  const count = connectionCounter(options);

  function traced(call: Call, method: string, kind: api.SpanKind, parent: api.Context, next: Next): Promise<unknown> {
    // A connection outlives the request that opened it by far, so that request's span is a link and not a parent.
    const request = api.trace.getSpanContext(api.propagation.extract(api.ROOT_CONTEXT, call.connection.headers));
    const attributes = { "rpc.system": "signalr", "rpc.service": call.hubName, "rpc.method": method };
    const links = request ? [{ context: request }] : [];
    return tracer.startActiveSpan(`${call.hubName}/${method}`, { kind, attributes, links }, parent, async (span) => {
      try {
        return await next();
      } catch (error) {
        // A call that is cancelled, or whose caller has left, is expected to throw.
        if (kind === api.SpanKind.SERVER && call.signal.aborted) throw error;
        span.setAttribute("error.type", error instanceof Error ? error.name : "_OTHER");
        span.setStatus({ code: api.SpanStatusCode.ERROR });
        throw error;
      } finally {
        span.end();
      }
    });
  }

  return {
    onCall(call, { method }, next) {
      // Over plain HTTP, the request is the call.
      const { headers } = call.connection.transport === "Http" ? call.connection : call;
      return traced(call, method, api.SpanKind.SERVER, api.propagation.extract(api.ROOT_CONTEXT, headers), next);
    },
    onConnected(call, next) {
      count(call);
      return traced(call, "OnConnectedAsync", api.SpanKind.INTERNAL, api.ROOT_CONTEXT, next);
    },
    onDisconnected: (call, _disconnect, next) =>
      traced(call, "OnDisconnectedAsync", api.SpanKind.INTERNAL, api.ROOT_CONTEXT, next),
  };
}

/**
 * For the client's `messageHeaders` option: makes the span that is active during a call the parent of the server's
 * span.
 *
 * @example
 * connect(chat, url, { messageHeaders: traceHeaders });
 */
export function traceHeaders(): Record<string, string> {
  const headers = {};
  api.propagation.inject(api.context.active(), headers);
  return headers;
}

function connectionCounter({ meterProvider }: TelemetryOptions): (call: Call) => void {
  /** A connection with several modules runs the connected hook of each, but counts once. */
  const counted = new WeakSet<Connection>();
  return ({ connection, signal }) => {
    if (counted.has(connection) || signal.aborted) return;
    counted.add(connection);
    // Looked up each time, since a meter from before the SDK was registered would stay a no-op for ever.
    const meter = (meterProvider ?? api.metrics).getMeter(METER);
    const active = meter.createUpDownCounter("signalr.server.active_connections", { unit: "{connection}" });
    const advice = { explicitBucketBoundaries: DURATION_BUCKETS };
    const duration = meter.createHistogram("signalr.server.connection.duration", { unit: "s", advice });
    const attributes: api.Attributes = { "signalr.transport": TRANSPORTS[connection.transport] };
    const start = performance.now();
    active.add(1, attributes);
    // Uses the signal and not the disconnected hook, which does not run for a connection that was refused.
    signal.addEventListener("abort", () => {
      const { reason } = (signal.reason as HubError).data as { reason: DisconnectReason };
      active.add(-1, attributes);
      const status = STATUSES[reason] ?? "normal_closure";
      duration.record((performance.now() - start) / 1000, { ...attributes, "signalr.connection.status": status });
    });
  };
}
