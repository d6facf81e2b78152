import { openSocket } from "#socket";
import { localError } from "../../contract/errors.js";
import type { Encoded } from "../../protocol/codec.js";
import type { TransportName } from "../../protocol/negotiation.js";
import { describe, type Http } from "./http.js";
import type { Transport, TransportEvents } from "./transport.js";

type Opener = (url: URL, http: Http, events: TransportEvents, signal: AbortSignal) => Promise<Transport>;

const encoder = new TextEncoder();

const webSockets: Opener = async (url, http, events, signal) => {
  signal.throwIfAborted();
  const { ws, send, drop } = openSocket(new URL(url.href.replace(/^http/, "ws")), http.headers(), http.token);
  signal.addEventListener("abort", drop);
  ws.binaryType = "arraybuffer";
  ws.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) =>
    events.data(typeof data === "string" ? encoder.encode(data) : new Uint8Array(data));
  ws.onerror = () => {};
  const closed = new Promise<false>((resolve) => (ws.onclose = () => resolve(false)));
  if (!(await Promise.race([closed, new Promise((resolve) => (ws.onopen = resolve))]))) {
    // A browser hides why an upgrade failed. An empty POST shows a refusal, or that the connection is gone.
    const probe = await http.request("POST", url, signal);
    await probe.text();
    const code = probe.status === 404 ? "NO_SUCH_CONNECTION" : "CONNECT_FAILED";
    throw localError(code, `No WebSocket to ${describe(url)}.`);
  }
  void closed.then(() => events.closed());
  return {
    send,
    close() {
      ws.close(1000);
      return closed;
    },
  };
};

function sendByPost(url: URL, http: Http, signal: AbortSignal): Transport["send"] {
  return async (data: Encoded) => void (await (await http.expect("POST", url, signal, data)).text());
}

/** On `fetch` instead of `EventSource`, which cannot send headers and reconnects on its own. */
const serverSentEvents: Opener = async (url, http, events, signal) => {
  const response = await http.expect("GET", url, signal, undefined, { accept: "text/event-stream" });
  const reader = (response.body as NonNullable<Response["body"]>).pipeThrough(new TextDecoderStream()).getReader();
  // Waiting for the first bytes detects a proxy that buffers, in time to fall back to long polling.
  let chunk = await reader.read();
  const ended = (async () => {
    // Only a line's first six characters are buffered here, so `maxReceiveBytes` also limits a line with no end.
    for (let start = "", inData = false; !chunk.done; chunk = await reader.read()) {
      let text = "";
      for (const [index, piece] of chunk.value.split("\n").entries()) {
        if (index > 0) [start, inData] = ["", false];
        if (inData) text += piece;
        else if (start.length < 6) {
          start += piece;
          inData = start.startsWith("data: ");
          if (inData) text += start.slice(6);
        }
      }
      // Line ends can be dropped: JSON escapes those in strings, and ignores all others.
      events.data(encoder.encode(text.replaceAll("\r", "")));
    }
  })().then(() => events.closed(), events.closed);
  return { send: sendByPost(url, http, signal), close: () => ended };
};

const longPolling: Opener = async (url, http, events, signal) => {
  const poll = async (): Promise<boolean> => {
    const response = await http.expect("GET", url, signal);
    events.data(new Uint8Array(await response.arrayBuffer()));
    return response.status !== 204;
  };
  await poll();
  void (async () => {
    while (await poll());
  })().then(() => events.closed(), events.closed);
  return { send: sendByPost(url, http, signal), close: async () => (await http.request("DELETE", url, signal)).text() };
};

export const openers: Readonly<Record<TransportName, Opener>> = {
  WebSockets: webSockets,
  ServerSentEvents: serverSentEvents,
  LongPolling: longPolling,
};
